import { blaming, misconfigured } from '../errors';
import { Graph } from '../injection/graph';
import type { Provider } from '../injection/provider';
import { describeInputs } from '../input/describe';
import { ownAppOption } from '../pipeline/app-options';
import { planEndpoint } from '../pipeline/endpoint';
import type { Feature, FeatureHost, PlannedRoute } from '../pipeline/feature';
import { checkObserverPlugins } from '../pipeline/observers';
import { Wiring } from '../pipeline/wiring';
import type { Level } from '../routing/level';
import { loadTree } from '../routing/load';
import type { RouteGroup } from '../routing/route-group';
import { RouteNames } from '../routing/route-names';
import { flatten, type HandlerRoute, type RouteTable } from '../routing/route-table';
import type { Variables } from './env-file';
import { environmentWith } from './environment';
import { FEATURES } from './features';
import { checkLimits } from './limits';
import { settingsFromModule, settingsProviders } from './settings';

/** An app, read and checked. Making one builds no service and opens no connection. */
export interface Plan extends FeatureHost {
  readonly names: RouteNames;
  readonly routes: readonly PlannedRoute[];
  readonly graph: Graph;
  readonly features: readonly Feature[];
}

export interface PlanOptions extends Pick<FeatureHost, 'shutdown' | 'log'> {
  /** For the root level. */
  provided: readonly Provider[];
  /** They take the place of a token's provider at every level. */
  replacements: readonly Provider[];
}

export function featureOf<T extends Feature>(plan: Plan, type: new (host: FeatureHost) => T): T {
  return plan.features.find((feature) => feature instanceof type) as T;
}

/** Express gives each request HTTP/1's prototype, and reading an HTTP/2 request then ends the process. */
function refuseExpress({ mounts }: RouteTable): void {
  const found = mounts.find(
    ({ target }) => 'listener' in target && 'handle' in target.listener && 'request' in target.listener,
  );
  if (!found) return;
  throw misconfigured(
    'FW_BAD_INCLUDE',
    `${found.level.label} mounts Express, which cannot serve HTTP/2.\nRemove http2, and let a proxy speak it.`,
  );
}

/** With the `envFile` of each app around the level, the innermost's first. */
function environmentAt({ chain }: Level): Variables {
  return environmentWith(Object.assign({}, ...chain.map((level) => ownAppOption(level, 'fileVariables'))));
}

function planLevel(level: Level, wiring: Wiring): void {
  checkLimits(level.label, level.options.limits, level.app !== undefined);
  checkObserverPlugins(level);
  wiring.components('middleware', [level]);
  wiring.components('permissions', [level]);
}

function planRoute(route: HandlerRoute, wiring: Wiring): PlannedRoute {
  const { controller, member, path, host = '', kind } = route.info;
  // `@Param` reads the variables of the host too.
  const inputs = describeInputs(controller, member, host + path);
  return { ...route, inputs, compileEndpoint: kind === 'handler' ? planEndpoint(route, inputs, wiring) : undefined };
}

export async function makePlan(app: RouteGroup, { provided, replacements, shutdown, log }: PlanOptions): Promise<Plan> {
  const table = flatten(app, await loadTree(app));
  if (ownAppOption(table.root, 'http2')) refuseExpress(table);
  const settingsModule = await settingsFromModule(environmentAt(table.root));
  const graph = new Graph(replacements);
  const wiring: Wiring = new Wiring(graph, (level) => {
    if (!level.app) return [];
    const isRoot = level === table.root;
    return [
      ...(isRoot ? provided : []),
      ...settingsProviders(ownAppOption(level, 'settings'), isRoot ? settingsModule : undefined, () =>
        environmentAt(level),
      ),
      ...features.flatMap((feature) => feature.providers?.(level) ?? []),
    ];
  });
  const host: FeatureHost = { table, wiring, shutdown, log };
  const features = FEATURES.map((type) => new type(host));

  // Every provider is known before any is looked for, so that an error can say where a missing one is.
  for (const level of table.levels) blaming(level.owner, () => wiring.injector(level));
  for (const level of table.levels) blaming(level.owner, () => planLevel(level, wiring));
  const routes = table.handlers.map((route) => blaming(route.level.owner, () => planRoute(route, wiring)));
  for (const feature of features) feature.plan?.(routes);

  // This also checks the providers that nothing has asked for, and so completes `graph.services`.
  graph.singletons();
  const appLevels = new Map(table.groups.filter(({ app }) => app).map((level) => [wiring.injector(level), level]));
  for (const [service, injector] of graph.services) {
    for (const feature of features) feature.planService?.(service, appLevels.get(injector)!);
  }
  return { ...host, names: new RouteNames(table), routes, graph, features };
}
