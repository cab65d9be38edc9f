import { TooManyAttempts } from '../auth/too-many-attempts';
import { badOption, misconfigured, RequestValidationError } from '../errors';
import type { Context } from '../http/context';
import type { Interceptor } from '../routing/contracts';
import { levelParts } from '../routing/decorators';
import type { LevelOptions } from '../routing/level';
import type { MaybePromise } from '../support';
import { FormError } from './form-error';
import { FormState, keepForm } from './form-state';
import { namedTemplates } from './named-templates';
import { ViewResponse } from './view-response';

function templateDecorator(name: string, template: string, options: LevelOptions): MethodDecorator {
  if (typeof template !== 'string' || template === '')
    throw badOption(`@${name} needs the name of a template, such as 'tasks/list'.`);
  return (target, member, descriptor) => {
    if (member === undefined) throw misconfigured('FW_BAD_DECORATOR', `@${name} is on a class. Put it on a route.`);
    levelParts.decorator(name, options)(target, member, descriptor);
    namedTemplates.decorator(name, template)(target, member, descriptor);
  };
}

/** A page that needs no values is still a page, where returning nothing would be a 204. */
const emptyPage: Interceptor = { intercept: async (_ctx, next) => (await next()) ?? {} };

/**
 * Renders a template with the object that the handler returns. A response, such as a redirect, is sent as it is.
 *
 * @example
 * `@Get('/tasks') @Render('tasks/list') list() { return { tasks: this.tasks.all() }; }`
 */
export function Render(template: string): MethodDecorator {
  class RenderedView extends ViewResponse {
    constructor(data: object) {
      super(template, data);
    }
  }
  return templateDecorator('Render', template, { responseClass: RenderedView, interceptors: [emptyPage] });
}

/**
 * Shows a refused form again, with 400. The template's `form` has the errors and the values that were typed,
 * and `data` gives its `it`.
 *
 * @example
 * `@Post('/tasks') @RenderErrors('tasks/new') create(@Body() task: NewTask) {}`
 */
export function RenderErrors(template: string, data?: (ctx: Context) => MaybePromise<object>): MethodDecorator {
  if (data !== undefined && typeof data !== 'function')
    throw badOption(`The data of @RenderErrors('${template}') must be a function of (ctx).`);

  const showForm = async (ctx: Context, { errors }: RequestValidationError): Promise<ViewResponse | undefined> => {
    const { body } = ctx.request;
    const isForm = body.type.kind === 'form' || body.type.kind === 'multipart';
    // A client that sent JSON wants JSON back, and no typing would mend a bad path or query.
    if (!isForm || !errors.some(({ loc }) => loc[0] === 'body')) return undefined;
    // What failed may be the parsing itself, which `errors` then says.
    const sent = await body.form().catch(() => undefined);
    keepForm(ctx, new FormState(sent?.fields, errors));
    return new ViewResponse(template, data?.(ctx));
  };
  const showThrottled = (ctx: Context, { message }: TooManyAttempts): Promise<ViewResponse | undefined> =>
    showForm(ctx, new FormError(message));
  return templateDecorator('RenderErrors', template, {
    exceptionHandlers: [
      [RequestValidationError, showForm],
      [TooManyAttempts, showThrottled],
    ],
  });
}
