import type { App } from '../app/app';
import { featureOf, type Plan } from '../app/plan';
import { CacheFeature, type Caching } from '../cache/feature';
import { hasPlugins } from '../cache/static/direct-hit-advice';
import type { EngineName } from '../engine/engine';
import { mayHaveBody, type RouteInfo } from '../http/route-info';
import { OpenApiFeature } from '../openapi/feature';
import type { PlannedRoute } from '../pipeline/feature';
import { innermost, type Level } from '../routing/level';
import { addressOf, type MountedRoute } from '../routing/route-table';
import { type Certainty, guardsOf } from './guards';
import { type Verdict, verdictOn } from './native-hits';

/** One line of `flintwork routes`, and one item of its JSON. */
export interface RouteRow {
  kind: 'handler' | 'websocket' | 'mount' | 'docs';
  methods: readonly string[];
  /** Set if an Include keeps it to a host. */
  host?: string;
  path: string;
  name: string | null;
  handler: string;
  /** Set if its method has `@Public()`. */
  public?: true;
  /** One whose name ends in `?` decides at run time whether it applies. */
  guards: string[];
  /** `ttl` is in seconds, and null if entries do not expire. */
  cache: { type: string; ttl: number | null } | null;
  /** Whether its requests take the fast lane, rather than go through Fastify. */
  lane: Certainty;
  native: Verdict;
  /** What would let C answer a static route that it does not. */
  cures: string[];
}

function row({ wiring }: Plan, info: RouteInfo, level: Level, kind: RouteRow['kind'], handler: string): RouteRow {
  const { methods, host, path, name = null } = info;
  const guards = guardsOf(info, level, wiring).map(({ name, applies }) => (applies === 'maybe' ? `${name}?` : name));
  const native: Verdict = { answer: 'no', reason: null };
  return {
    kind,
    methods,
    host,
    path,
    name,
    handler,
    public: info.isPublic || undefined,
    guards,
    cache: null,
    lane: 'no',
    native,
    cures: [],
  };
}

/** Foretells what `LaneRoutes` decides. */
function takesLane({ info, level }: PlannedRoute, engine: EngineName): Certainty {
  const hasLaneMethod = info.methods.some((method) => method !== 'TRACE');
  if (engine !== 'native' || info.kind !== 'handler' || !hasLaneMethod) return 'no';
  if (innermost(level, 'parseBody') && mayHaveBody(info)) return 'no';
  return hasPlugins(level) ? 'maybe' : 'yes';
}

function describeCache({ cache, policy, isProvided }: Caching): RouteRow['cache'] {
  if (isProvided) return { type: '(provider)', ttl: policy.ttl ?? null };
  const ttl = policy.ttl ?? cache.policy.ttl;
  return { type: cache.constructor.name, ttl: ttl === Infinity ? null : ttl };
}

function handlerRow(plan: Plan, route: PlannedRoute, engine: EngineName): RouteRow {
  const { info, level } = route;
  const caching = featureOf(plan, CacheFeature).caching.get(route);
  const { cures, ...native } = verdictOn(level, caching, guardsOf(info, level, plan.wiring), engine);
  return {
    ...row(plan, info, level, info.kind === 'websocket' ? 'websocket' : 'handler', level.label),
    cache: caching ? describeCache(caching) : null,
    lane: takesLane(route, engine),
    native,
    cures,
  };
}

function optionOf(target: MountedRoute['target']): [name: string, value: unknown] {
  if ('listener' in target) return ['app', target.listener];
  return 'fetch' in target ? ['fetch', target.fetch] : ['plugin', [target.plugin].flat()[0]];
}

function mountRow(plan: Plan, { info, level, target }: MountedRoute): RouteRow {
  const [what, mounted] = optionOf(target);
  const { name } = mounted as { name?: string };
  return row(plan, info, level, 'mount', name && name !== what ? `(${what} ${name})` : `(${what})`);
}

/** The OpenAPI document and its page, except where a controller has taken their path. */
function docsRows(plan: Plan): RouteRow[] {
  const taken = plan.routes.filter(({ info }) => info.methods.includes('GET')).map(({ info }) => addressOf(info));
  const free = featureOf(plan, OpenApiFeature)
    .docsRoutes()
    .filter(({ info }) => !taken.includes(addressOf(info)));
  return free.map(({ info, level }) => row(plan, info, level, 'docs', '(OpenAPI)'));
}

/** Controllers' routes in the order declared, then mounts, then the framework's own. */
export async function routeRows(app: App): Promise<RouteRow[]> {
  const plan = await app.inspect();
  return [
    ...plan.routes.map((route) => handlerRow(plan, route, app.engine)),
    ...plan.table.mounts.map((route) => mountRow(plan, route)),
    ...docsRows(plan),
  ];
}
