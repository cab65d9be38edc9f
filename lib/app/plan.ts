import type { BaseCache } from '../cache/base-cache';
import { cacheChoiceOf } from '../cache/decorator';
import type { CachePolicy } from '../cache/options';
import { Graph } from '../injection/graph';
import type { Provider } from '../injection/provider';
import { describeInputs, type Input } from '../input/describe';
import { planEndpoint } from '../pipeline/endpoint';
import { Wiring } from '../pipeline/wiring';
import type { Level } from '../routing/level';
import { loadTree } from '../routing/load';
import { RouteNames } from '../routing/route-names';
import { flatten, type HandlerRoute, type RouteTable } from '../routing/route-table';
import type { BaseApp } from './base-app';
import { Caches } from './caches';
import { checkLimits } from './options';
import { settingsFromModule, settingsProviders } from './settings';

export interface PlannedRoute extends HandlerRoute {
  readonly inputs: readonly Input[];
  readonly endpoint: ReturnType<typeof planEndpoint>;
  readonly caching: { cache: BaseCache; policy: CachePolicy } | undefined;
}

/** An app, read and checked. Making one builds no service and opens no connection. */
export interface Plan {
  readonly table: RouteTable;
  readonly names: RouteNames;
  /** Each app once, however often it is mounted; parents first. */
  readonly apps: readonly BaseApp[];
  readonly routes: readonly PlannedRoute[];
  readonly graph: Graph;
  readonly wiring: Wiring;
  readonly caches: Caches;
}

/** `provided` is for the root level. `replacements` take the place of a token's provider at every level. */
export async function makePlan(
  app: BaseApp,
  provided: readonly Provider[],
  replacements: readonly Provider[],
): Promise<Plan> {
  const table = flatten(app, await loadTree(app));
  const settingsModule = await settingsFromModule();
  const graph = new Graph(replacements);
  const caches = new Caches();
  const wiring = new Wiring(graph, (level) => {
    if (!level.app) return [];
    const { settings, cache } = (level.app as BaseApp).options;
    if (level === table.root)
      return [...provided, ...settingsProviders(settings, settingsModule), ...caches.providers(level)];
    return [...settingsProviders(settings), ...(cache ? caches.providers(level) : [])];
  });

  const levels = new Set<Level>([...table.groups, ...table.handlers.flatMap(({ level }) => level.chain.slice(-2))]);
  // Every provider is known before any is looked for, so that an error can say where a missing one is.
  for (const level of levels) wiring.injector(level);
  for (const level of levels) {
    checkLimits(level.label, level.options.limits, level.app !== undefined);
    wiring.components('middleware', [level]);
    wiring.components('permissions', [level]);
  }

  const routes = table.handlers.map((route) => {
    const inputs = describeInputs(route.info.controller, route.info.member, route.info.path);
    const choice = cacheChoiceOf(route);
    const caching = choice && { cache: caches.choose(choice, route.level), policy: choice.policy };
    return { ...route, inputs, caching, endpoint: planEndpoint(route, inputs, wiring) };
  });
  graph.singletons();
  const homes = new Map(table.groups.filter(({ app }) => app).map((level) => [wiring.injector(level), level]));
  for (const [service, injector] of graph.services) caches.adopt(service, homes.get(injector)!);
  const apps = [...new Set(table.groups.flatMap((level) => (level.app ? (level.app as BaseApp) : [])))];
  return { table, names: new RouteNames(table), apps, routes, graph, wiring, caches };
}
