import type { BaseCache } from '../cache/base-cache';
import { cacheChoiceOf } from '../cache/decorator';
import { Caches } from '../cache/feature';
import type { CachePolicy } from '../cache/options';
import { misconfigured } from '../errors';
import { Graph } from '../injection/graph';
import type { Provider } from '../injection/provider';
import { describeInputs, type Input } from '../input/describe';
import type { Checkers } from '../input/dto/checker';
import { planEndpoint } from '../pipeline/endpoint';
import { Wiring } from '../pipeline/wiring';
import type { Level } from '../routing/level';
import { loadTree } from '../routing/load';
import { RouteNames } from '../routing/route-names';
import { flatten, type HandlerRoute, type RouteTable } from '../routing/route-table';
import type { Shutdown, Logger } from '../support';
import { checkViews } from '../views/feature';
import { describeWebhooks, type WebhookDescription } from '../webhooks/declaration';
import { webhookProviders } from '../webhooks/feature';
import { planWebSocket, type PrepareCall } from '../websockets/feature';
import type { BaseApp } from './base-app';
import { ClassChecks } from './class-checks';
import { appOption, serializerAt } from './levels';
import { type AppOptions, checkLimits } from './options';
import { settingsFromModule, settingsProviders } from './settings';

export interface PlannedRoute extends HandlerRoute {
  readonly inputs: readonly Input[];
  readonly work: { endpoint: ReturnType<typeof planEndpoint> } | { prepareCall: PrepareCall };
  readonly caching: { cache: BaseCache; policy: CachePolicy } | undefined;
}

/** An app, read and checked. Making one builds no service and opens no connection. */
export interface Plan {
  readonly table: RouteTable;
  readonly names: RouteNames;
  /** Each app once, however often it is mounted; parents first. */
  readonly apps: readonly BaseApp[];
  readonly routes: readonly PlannedRoute[];
  /** By the level of the app that declares them. */
  readonly webhooks: ReadonlyMap<Level, readonly WebhookDescription[]>;
  readonly graph: Graph;
  readonly wiring: Wiring;
  readonly caches: Caches;
  readonly classChecks: ClassChecks;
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

function planRoute(route: HandlerRoute, wiring: Wiring, caches: Caches): PlannedRoute {
  const { info, level } = route;
  const inputs = describeInputs(info.controller, info.member, info.path);
  const isWebSocket = info.kind === 'websocket';
  const misplaced = inputs.find(({ kind }) => (isWebSocket ? kind === 'body' || kind === 'upload' : kind === 'socket'));
  if (misplaced) {
    const cure = isWebSocket ? 'A handshake has no body; read messages from @Socket().' : 'Make it a @WebSocket route.';
    throw misconfigured(
      'FW_BAD_PARAMETER',
      `${level.label} takes a ${misplaced.kind}, which its kind of route does not have.\n${cure}`,
    );
  }
  checkViews(route, appOption(level, 'views'));
  const choice = cacheChoiceOf(route);
  const caching = choice && { cache: caches.choose(choice, level), policy: choice.policy };
  const work = isWebSocket
    ? { prepareCall: planWebSocket(route, inputs, wiring) }
    : { endpoint: planEndpoint(route, inputs, wiring) };
  return { ...route, inputs, caching, work };
}

export interface PlanSetting {
  /** For the root level. */
  provided: readonly Provider[];
  /** They take the place of a token's provider at every level. */
  replacements: readonly Provider[];
  shutdown: Shutdown;
  log(): Logger;
}

export async function makePlan(app: BaseApp, { provided, replacements, shutdown, log }: PlanSetting): Promise<Plan> {
  const table = flatten(app, await loadTree(app));
  if (app.options.http2) refuseExpress(table);
  const settingsModule = await settingsFromModule();
  const graph = new Graph(replacements);
  const caches = new Caches();
  const webhooks = new Map<Level, readonly WebhookDescription[]>();
  const senders: { plan(): void }[] = [];

  const senderAt = (level: Level, { webhooks: classes = [], webhookSender: options }: AppOptions): Provider[] => {
    const declared = describeWebhooks(classes);
    const checkers = (): Checkers => wiring.inputs(level).checkers;
    const sender = webhookProviders({
      webhooks: declared,
      options,
      checkers,
      serializer: serializerAt(level),
      log,
      shutdown,
    });
    webhooks.set(level, declared);
    senders.push(sender);
    return sender.providers;
  };
  const wiring: Wiring = new Wiring(graph, (level) => {
    if (!level.app) return [];
    const { options } = level.app as BaseApp;
    const isRoot = level === table.root;
    return [
      ...(isRoot ? provided : []),
      ...settingsProviders(options.settings, isRoot ? settingsModule : undefined),
      ...(isRoot || options.cache ? caches.providers(level) : []),
      ...(isRoot || options.webhooks || options.webhookSender ? senderAt(level, options) : []),
    ];
  });

  const levels = new Set<Level>([...table.groups, ...table.handlers.flatMap(({ level }) => level.chain.slice(-2))]);
  // Every provider is known before any is looked for, so that an error can say where a missing one is.
  for (const level of levels) wiring.injector(level);
  const classChecks = new ClassChecks(table);
  for (const level of levels) {
    checkLimits(level.label, level.options.limits, level.app !== undefined);
    classChecks.checkLevel(level);
    wiring.components('middleware', [level]);
    wiring.components('permissions', [level]);
  }

  const routes = table.handlers.map((route) => planRoute(route, wiring, caches));
  for (const sender of senders) sender.plan();
  graph.singletons();
  for (const service of graph.services.keys()) classChecks.checkService(service);
  const appLevels = new Map(table.groups.filter(({ app }) => app).map((level) => [wiring.injector(level), level]));
  for (const [service, injector] of graph.services) caches.adopt(service, appLevels.get(injector)!);
  const apps = [...new Set(table.groups.flatMap((level) => (level.app ? (level.app as BaseApp) : [])))];
  return { table, names: new RouteNames(table), apps, routes, webhooks, graph, wiring, caches, classChecks };
}
