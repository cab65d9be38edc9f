import type { Context } from '../http/context';
import { render } from '../http/render';
import { HttpResponse, JSON_TYPE } from '../http/response';
import type { RouteInfo } from '../http/route-info';
import { ownAppOption } from '../pipeline/app-options';
import type { Component } from '../pipeline/components';
import type { Feature, FeatureHost, PlannedRoute, RouteScope } from '../pipeline/feature';
import { compileHandler, type RouteRuntime } from '../pipeline/handler';
import { stackPartsOf } from '../pipeline/stack-parts';
import { inherited, innermost, type Level } from '../routing/level';
import { fillPath, joinPath, variablesOf } from '../routing/path';
import { onFirstUse } from '../support';
import { webhooksAt } from '../webhooks/feature';
import type * as Documents from './document';
import type { OpenApiDocument } from './options';

/** It is no controller's route, so that the app's interceptors and `responseClass` leave it alone. */
export interface DocsRoute {
  info: RouteInfo;
  level: Level;
  answer(ctx: Context): HttpResponse;
}

const documents = onFirstUse(() => require('./document') as typeof Documents);
const swaggerUi = onFirstUse(() => require('./swagger-ui') as typeof import('./swagger-ui'));

function swaggerPathOf(level: Level): string | undefined {
  const { swaggerPath = '/docs/swagger' } = ownAppOption(level, 'openapi') || {};
  return swaggerPath === false ? undefined : joinPath(level.path, swaggerPath, 'openapi.swaggerPath') || '/';
}

/** Whether the document of the app at `appLevel` describes what is at this level. */
function covers(appLevel: Level, { chain }: Level): boolean {
  const start = chain.indexOf(appLevel);
  return start !== -1 && chain.slice(start + 1).every((level) => ownAppOption(level, 'openapi') !== false);
}

/** Makes OpenAPI documents, and serves them with Swagger UI. */
export class OpenApiFeature implements Feature {
  /** The top app's level unless its document is turned off, and that of each child app that asks for its own. */
  readonly #served: readonly Level[];
  readonly #mountedGuards = new Map<PlannedRoute, readonly Component<object>[]>();
  #routes: readonly PlannedRoute[] = [];

  constructor(private readonly host: FeatureHost) {
    const { groups, root } = host.table;
    this.#served = groups.filter((level) => ownAppOption(level, 'openapi') ?? level === root);
  }

  plan(routes: readonly PlannedRoute[]): void {
    this.#routes = routes;
  }

  mountRoute(route: PlannedRoute, { stack }: RouteRuntime): boolean {
    this.#mountedGuards.set(route, stack.components);
    return false;
  }

  mount(scope: RouteScope): void {
    for (const { info, level, answer } of this.docsRoutes()) {
      if (!scope.holds(level)) continue;
      const runtime = scope.runtimeFor(info, level);
      const handler = compileHandler(runtime, async (ctx) => {
        const response = await render(answer(ctx), ctx);
        runtime.stack.levelHeaders?.addToOther(response);
        return response;
      });
      scope.add(runtime, handler);
    }
  }

  /** A document is built when it is first asked for, but a misspelt scheme should stop the start. */
  ready(): void {
    if (!this.#routes.some(({ info }) => info.security?.length)) return;
    for (const level of this.#served)
      documents().securitySchemesOf(this.#described(level), ownAppOption(level, 'openapi') || {});
  }

  startNote(url: string): string | undefined {
    const path = this.#served[0] && swaggerPathOf(this.#served[0]);
    return path && `API docs at ${url}${path}`;
  }

  build(appLevel: Level): OpenApiDocument {
    const { table } = this.host;
    const webhooks = table.groups
      .filter((level) => covers(appLevel, level))
      .flatMap((level) => webhooksAt(table, level));
    return documents().buildDocument(this.#described(appLevel), webhooks, ownAppOption(appLevel, 'openapi') || {});
  }

  docsRoutes(): DocsRoute[] {
    return this.#served.flatMap((level) =>
      [...this.#answers(level)].map(([path, answer]): DocsRoute => {
        const { meta, host } = inherited(level);
        return { info: { kind: 'handler', methods: ['GET'], path, tags: [], security: [], meta, host }, level, answer };
      }),
    );
  }

  /** By path. */
  #answers(level: Level): Map<string, DocsRoute['answer']> {
    const { title = 'API', path: ownPath = '/openapi.json' } = ownAppOption(level, 'openapi') || {};
    const path = joinPath(level.path, ownPath, 'openapi.path') || '/';
    const answers = new Map<string, DocsRoute['answer']>();
    let json: string | undefined;
    answers.set(path, () => {
      json ??= JSON.stringify(this.build(level));
      return new HttpResponse(json, { mediaType: JSON_TYPE });
    });

    const swaggerPath = swaggerPathOf(level);
    if (swaggerPath === undefined) return answers;
    answers.set(swaggerPath, (ctx) => {
      const params = Object.fromEntries(variablesOf(path).map((name) => [name, ctx.request.params[name]]));
      return swaggerUi().swaggerPage(ctx, title, fillPath(path, params, path));
    });
    const assetPath = joinPath(swaggerPath, ':swaggerAsset', 'openapi.swaggerPath');
    return answers.set(assetPath, (ctx) => swaggerUi().swaggerAsset(ctx.request.params.swaggerAsset!));
  }

  #described(appLevel: Level): Documents.DescribedRoute[] {
    return this.#routes
      .filter(({ info, level }) => info.kind === 'handler' && covers(appLevel, level))
      .filter(({ level }) => innermost(level, 'includeInSchema') !== false)
      .map((route) => ({ ...route, guards: this.#guardsOf(route).map(({ traits }) => traits) }));
  }

  #guardsOf(route: PlannedRoute): readonly Component<object>[] {
    const mounted = this.#mountedGuards.get(route);
    if (mounted) return mounted;
    const { middleware, permissions } = stackPartsOf(route.info, route.level, this.host.wiring);
    return [...middleware, ...permissions];
  }
}
