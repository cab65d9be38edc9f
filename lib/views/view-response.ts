import type { Output, ResponseBody, ResponseOptions } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { badContent, badValue } from '../responses/checks';
import { HtmlResponse } from '../responses/text';
import { routes } from '../routing/decorators';
import { isRecord, type MaybePromise } from '../support';
import { helpersFor } from './helpers';
import type { ViewOptions } from './options';
import { templatesOf } from './templates';

function declaresCreated({ controller, member }: RouteInfo): boolean {
  const owner = controller && routes.owner(controller, member);
  return owner !== undefined && routes.own(owner, member).some(({ options }) => options.status === 201);
}

/**
 * A template of the app's `views`, rendered with `data` as its `it`.
 *
 * @example
 * exceptionHandlers: [[NotFound, (ctx) => new ViewResponse('missing', { path: ctx.request.path })]]
 */
export class ViewResponse extends HtmlResponse<object> {
  /** Its name under the `root` of `views`, such as `tasks/list`. */
  readonly template: string;

  constructor(template: string, data: MaybePromise<object> = {}, options?: ResponseOptions) {
    super(data, options);
    if (typeof template !== 'string' || template === '')
      throw badValue(this, 'template', template, "a name such as 'tasks/list'");
    this.template = template;
  }

  override render(data: object, output: Output): MaybePromise<ResponseBody> {
    if (!isRecord(data)) throw badContent(this, data, `an object with the values for '${this.template}'`);
    const { ctx, response } = output;
    const { views, debug, route } = ctx.setup;
    const templates = templatesOf(views as ViewOptions | undefined, debug, route.path);
    const page = templates.render(this.template, data, helpersFor(ctx));
    // A POST's default of 201 suits an API. A page that answers a form is no new resource.
    if (output.status === 201 && response.givenStatus === undefined && !declaresCreated(route)) response.status = 200;
    return super.render(page as never, output);
  }
}
