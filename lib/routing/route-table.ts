import { badOption, blame, blaming, misconfigured } from '../errors';
import { HTTP_METHODS, type RouteInfo } from '../http/route-info';
import { checkOptionNames, type Class } from '../support';
import {
  checkMethods,
  checkRouteOptions,
  controllers,
  levelParts,
  type RouteOptions,
  type RouteRecord,
  routes,
} from './decorators';
import { hostShapeOf, hostVariablesOf, readHost } from './host';
import { isEventClass } from './event-classes';
import { Mount, type NodeListener, type PluginEntry, type WebHandler } from './include';
import { inheritedGuards } from './inherited-guards';
import { checkLevelOptions, inherited, type Level, LEVEL_OPTIONS, mergeLevelOptions } from './level';
import type { Loaded } from './load';
import { joinPath, shapeOf, variablesOf } from './path';
import { isPublic } from './public';
import { RouteGroup } from './route-group';

/** One method of one controller, at one place in the tree. */
export interface HandlerRoute {
  readonly info: RouteInfo & { controller: Class; member: string; name: string };
  readonly level: Level;
  readonly options: RouteOptions;
}

/** Something mounted that answers by itself. */
export interface MountedRoute {
  readonly info: RouteInfo;
  readonly level: Level;
  readonly target: { listener: NodeListener } | { plugin: PluginEntry } | { fetch: WebHandler };
}

/** The tree of levels, flattened. Routing, caches and OpenAPI all read this. */
export interface RouteTable {
  readonly root: Level;
  /** Every app and Include, each after the one around it. */
  readonly groups: readonly Level[];
  /** Those, and the level of each controller and route. */
  readonly levels: ReadonlySet<Level>;
  readonly controllers: ReadonlySet<Class>;
  /** The classes among the routes of each app and Include. */
  readonly listed: ReadonlyMap<Level, readonly Class[]>;
  readonly handlers: readonly HandlerRoute[];
  readonly mounts: readonly MountedRoute[];
}

type LevelInit = Pick<Level, 'options' | 'label' | 'owner'> & {
  path?: string;
  name?: string;
  host?: string;
  app?: RouteGroup;
};

function hostOf(parent: Level | undefined, { label, host }: LevelInit): string | undefined {
  if (host === undefined) return parent?.host;
  if (parent?.host === undefined) return readHost(label, host);
  throw misconfigured(
    'FW_BAD_INCLUDE',
    `${label} has a host, inside the host ${parent.host}.\nMove it out of that Include.`,
  );
}

function refuseRepeatedVariable({ host, path, label }: Level): void {
  const names = [...hostVariablesOf(host), ...variablesOf(path)];
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice)
    throw misconfigured('FW_BAD_PATH', `${host}${path} of ${label} names '${twice}' twice. Rename one of them.`);
}

function nest(parent: Level | undefined, init: LevelInit): Level {
  const { path = '', name, app, ...rest } = init;
  const host = hostOf(parent, init);
  const chain = [...(parent?.chain ?? [])];
  const namePrefix = (parent?.namePrefix ?? '') + (name ? `${name}:` : '');
  const level: Level = { ...rest, chain, app, host, namePrefix, path: joinPath(parent?.path ?? '', path, rest.label) };
  refuseRepeatedVariable(level);
  chain.push(level);
  return level;
}

function controllerLevel(controller: Class, parent: Level): Level {
  const declared = controllers.inherited(controller);
  const label = controller.name;
  for (const { options } of declared) {
    checkOptionNames(`@Controller on ${label}`, options, LEVEL_OPTIONS);
    checkLevelOptions(label, options);
  }
  const options = mergeLevelOptions([...declared.map((each) => each.options), ...levelParts.inherited(controller)]);
  return nest(parent, { options, label, owner: controller, path: declared.at(-1)!.path });
}

function handlerOf(controller: Class, member: string, record: RouteRecord, around: Level): HandlerRoute {
  const owner = routes.owner(controller, member)!;
  const label = `${controller.name}.${member}`;
  checkRouteOptions(label, record.options);
  const options = mergeLevelOptions([
    inheritedGuards(owner, member, record),
    record.options,
    ...levelParts.inherited(controller, member),
  ]);
  const level = nest(around, { options, label, owner: record, path: record.path });
  const name = level.namePrefix + (record.options.name ?? member);
  const methods = checkMethods(label, record.methods);
  const kind = record.kind ?? 'handler';
  const info = { kind, methods, path: level.path || '/', name, controller, member, ...inherited(level) } as const;
  return { info: { ...info, isPublic: isPublic(controller, member) }, level, options: record.options };
}

function handlersOf(controller: Class, parent: Level): HandlerRoute[] {
  const around = blaming(controller, () => controllerLevel(controller, parent));
  return routes.members(controller).flatMap((member) => {
    const records = routes.own(routes.owner(controller, member)!, member);
    return records.map((record) => blaming(record, () => handlerOf(controller, member, record, around)));
  });
}

function refuseEntry(entry: unknown, parent: Level): never {
  let problem = `${String(entry)}.\nList @Controller classes and Include(…) calls. An undefined class points to a circular import.`;
  if (typeof entry === 'function')
    problem = `${entry.name}, which is no controller.\nAdd @Controller() from 'flintwork' to it.`;
  if (entry instanceof RouteGroup) problem = "an app.\nMount it with Include('/path', { app }).";
  throw misconfigured('FW_BAD_ROUTE', `The routes of ${parent.label} hold ${problem}`);
}

/** Equal for two routes that match the same requests, whatever their methods. */
export function addressOf({ host, path }: Pick<RouteInfo, 'host' | 'path'>): string {
  return hostShapeOf(host) + shapeOf(path);
}

function refuseDuplicates({ handlers, mounts }: RouteTable): void {
  const taken = new Map<string, Level>();
  const register = (key: string, what: string, level: Level): void => {
    const first = taken.get(key);
    taken.set(key, level);
    if (!first) return;
    const cure = 'Give one of them another path or method, or list it only once.';
    const problem = `${what} belongs to both ${first.label} and ${level.label}.`;
    throw blame(level.owner, misconfigured('FW_DUPLICATE_ROUTE', `${problem}\n${cure}`));
  };
  for (const { info, level } of handlers) {
    for (const method of info.methods)
      register(`${method} ${addressOf(info)}`, `${method} ${info.host ?? ''}${info.path}`, level);
  }
  for (const { info, level, target } of mounts) if (!('plugin' in target)) register(addressOf(level), info.path, level);
}

/** What an Include mounts, if that answers by itself. */
function targetOf({ options: { app, plugin, fetch }, label }: Mount): MountedRoute['target'] | undefined {
  if (typeof app === 'function') return { listener: app };
  if (app !== undefined) {
    const cure = 'Give a ChildApp, an App or a (req, res) function. Give a (Request) => Response function as fetch.';
    throw misconfigured('FW_BAD_INCLUDE', `The app of ${label} cannot be mounted.\n${cure}`);
  }
  if (typeof fetch === 'function') return { fetch };
  if (fetch !== undefined) {
    const cure = 'Give a (Request) => Response function, such as hono.fetch.';
    throw misconfigured('FW_BAD_INCLUDE', `The fetch of ${label} is not a function.\n${cure}`);
  }
  return plugin && { plugin };
}

/** An Include that is missing from `loaded` and needs loading gives no routes. */
export function flatten(app: RouteGroup, loaded: Loaded): RouteTable {
  const groups: Level[] = [];
  const mounted = new Set<Class>();
  const listed = new Map<Level, Class[]>();
  const handlers: HandlerRoute[] = [];
  const mounts: MountedRoute[] = [];

  const enter = (parent: Level | undefined, init: LevelInit, entries: unknown): Level => {
    if (parent?.chain.some(({ owner }) => owner === init.owner)) {
      throw misconfigured('FW_BAD_INCLUDE', `${init.label} includes itself.\nTake it out of its own routes.`);
    }
    if (!Array.isArray(entries)) throw badOption(`${init.label}: routes must be a list. Put it in [ ].`);
    const level = nest(parent, init);
    groups.push(level);
    listed.set(
      level,
      entries.filter((entry) => typeof entry === 'function'),
    );
    for (const entry of entries as unknown[]) {
      if (entry instanceof Mount) blaming(entry, () => enterMount(entry, level));
      else if (typeof entry === 'function' && controllers.owner(entry as Class)) {
        mounted.add(entry as Class);
        handlers.push(...handlersOf(entry as Class, level));
      } else if (typeof entry !== 'function' || !isEventClass(entry as Class)) refuseEntry(entry, level);
    }
    return level;
  };

  const enterApp = (group: RouteGroup, parent?: Level): Level => {
    const label = parent ? `the app in ${parent.label}` : 'the app';
    return enter(parent, { options: group.levelOptions, label, owner: group, app: group }, group.routeEntries);
  };

  const enterMount = (mount: Mount, parent: Level): void => {
    const { options, label, path } = mount;
    const entries = options.routes ?? loaded.get(mount) ?? [];
    const level = enter(
      parent,
      { options, label, owner: mount, path, name: options.name, host: options.host },
      entries,
    );
    if (options.app instanceof RouteGroup) {
      const child = options.app;
      blaming(child, () => enterApp(child, level));
      return;
    }
    const target = targetOf(mount);
    if (!target) return;
    const rest = joinPath(level.path, '*path', label);
    const name = options.name && parent.namePrefix + options.name;
    const info: RouteInfo = { kind: 'mount', methods: HTTP_METHODS, path: rest, name, ...inherited(level) };
    mounts.push({ info, level, target });
  };

  const root = enterApp(app);
  const levels = new Set([...groups, ...handlers.flatMap(({ level }) => level.chain.slice(-2))]);
  const table = { root, groups, levels, controllers: mounted, listed, handlers, mounts };
  refuseDuplicates(table);
  return table;
}
