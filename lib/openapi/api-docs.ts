import type { BaseApp } from '../app/base-app';
import type { Plan, PlannedRoute } from '../app/plan';
import type { Context } from '../http/context';
import { render } from '../http/render';
import { HttpResponse, JSON_TYPE } from '../http/response';
import type { Endpoint } from '../pipeline/endpoint';
import { innermost, type Level } from '../routing/level';
import { fillPath, joinPath, variablesOf } from '../routing/path';
import type { OpenApiDocument, OpenApiOptions } from './options';
import { swaggerAsset, swaggerPage } from './swagger-ui';
import type * as Documents from './document';

export type GuardsOf = (route: PlannedRoute) => Documents.DescribedRoute['guards'];

const documents = (): typeof Documents => require('./document') as typeof Documents;

function optionOf({ app }: Level): OpenApiOptions | false | undefined {
  return (app as BaseApp | undefined)?.options.openapi;
}

/** The OpenAPI document of the app at one level, and the routes that serve it. */
export class ApiDocs {
  readonly level: Level;
  readonly #plan: Plan;
  readonly #options: OpenApiOptions;
  readonly #guardsOf: GuardsOf;
  #json: string | undefined;

  constructor(plan: Plan, level: Level, guardsOf: GuardsOf) {
    this.level = level;
    this.#plan = plan;
    this.#options = optionOf(level) || {};
    this.#guardsOf = guardsOf;
  }

  /** The top app's unless it is turned off, and that of each child app that asks for its own. */
  static served(plan: Plan, guardsOf: GuardsOf): ApiDocs[] {
    const serves = (level: Level): boolean =>
      level === plan.table.root ? optionOf(level) !== false : Boolean(optionOf(level));
    return plan.table.groups.filter(serves).map((level) => new ApiDocs(plan, level, guardsOf));
  }

  /** Where Swagger UI is, if anywhere. */
  get swaggerPath(): string | undefined {
    const { swaggerPath = '/docs/swagger' } = this.#options;
    return swaggerPath === false ? undefined : joinPath(this.level.path, swaggerPath, 'openapi.swaggerPath') || '/';
  }

  /** By path. They are no controller's, so that the app's interceptors and `responseClass` leave them alone. */
  endpoints(): Map<string, Endpoint> {
    const { swaggerPath } = this;
    const path = joinPath(this.level.path, this.#options.path ?? '/openapi.json', 'openapi.path') || '/';
    const filled = ({ request }: Context): string =>
      fillPath(path, Object.fromEntries(variablesOf(path).map((name) => [name, request.params[name]])), path);
    const answers = new Map<string, (ctx: Context) => HttpResponse>();
    answers.set(path, () => new HttpResponse((this.#json ??= JSON.stringify(this.build())), { mediaType: JSON_TYPE }));
    if (swaggerPath !== undefined) {
      answers.set(swaggerPath, (ctx) => swaggerPage(ctx, this.#options.title ?? 'API', filled(ctx)));
      answers.set(joinPath(swaggerPath, ':swaggerAsset', 'openapi.swaggerPath'), (ctx) =>
        swaggerAsset(ctx.request.params.swaggerAsset!),
      );
    }
    return new Map([...answers].map(([at, answer]) => [at, (ctx) => render(answer(ctx), ctx)]));
  }

  /** The document is built when it is first asked for, but a misspelt scheme should stop the start. */
  check(): void {
    if (this.#plan.routes.some(({ info }) => info.security?.length))
      documents().securitySchemesOf(this.#routes(), this.#options);
  }

  build(): OpenApiDocument {
    const webhooks = this.#plan.table.groups
      .filter((level) => this.#covers(level))
      .flatMap((level) => this.#plan.webhooks.get(level) ?? []);
    return documents().buildDocument(this.#routes(), webhooks, this.#options);
  }

  #covers({ chain }: Level): boolean {
    const start = chain.indexOf(this.level);
    return start !== -1 && chain.slice(start + 1).every((level) => optionOf(level) !== false);
  }

  #routes(): Documents.DescribedRoute[] {
    return this.#plan.routes
      .filter(
        ({ info, level }) =>
          info.kind === 'handler' && this.#covers(level) && innermost(level, 'includeInSchema') !== false,
      )
      .map((route) => ({ ...route, guards: this.#guardsOf(route) }));
  }
}
