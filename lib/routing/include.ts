import type { IncomingMessage, ServerResponse } from 'node:http';
import type { FastifyPluginAsync, FastifyPluginCallback } from 'fastify';
import getCallerFile from 'get-caller-file';
import { misconfigured, noteDeclaration } from '../errors';
import { checkOptionNames, type Class } from '../support';
import { checkLevelOptions, LEVEL_OPTIONS, type LevelOptions } from './level';
import type { RouteGroup } from './route-group';

/** A Node request listener, such as an Express app. */
export type NodeListener = {
  // Bivariant, since Express declares its own subtypes of these.
  listen(request: IncomingMessage, response: ServerResponse): unknown;
}['listen'];

/** A handler of Web requests, such as a Hono app's `fetch`. */
export type WebHandler = (request: Request) => Response | Promise<Response>;

export type FastifyPlugin = FastifyPluginAsync<never> | FastifyPluginCallback<never>;

/** A Fastify plugin, alone or with its options. */
export type PluginEntry = FastifyPlugin | readonly [plugin: FastifyPlugin, options: object];

/** A controller class, or what `Include` gives. */
export type RouteEntry = Class | Mount;

interface Sources {
  /** Controller classes, and further Includes. */
  routes: readonly RouteEntry[];
  /** A `ChildApp` or `App`, or a Node request listener such as an Express app. */
  app: RouteGroup | NodeListener;
  /** A Fastify plugin, alone or as `[plugin, options]`. */
  plugin: PluginEntry;
  /** It gets the full URL, with the Include's path. */
  fetch: WebHandler;
  /** A module specifier, read as an `import` in the calling file would be, or a function that imports the module. */
  namespace: string | (() => Promise<object>);
  /** A folder, relative to the calling file. Every exported controller in it, at any depth, is mounted. */
  scan: string | URL;
}

type OneSource = {
  [K in keyof Sources]: Pick<Sources, K> & { [Other in Exclude<keyof Sources, K>]?: undefined };
}[keyof Sources];

/** What to mount, as exactly one of `routes`, `app`, `plugin`, `namespace` and `scan`, and a level's options for it. */
export type IncludeOptions = LevelOptions &
  OneSource & {
    /** Prefixes the names of its routes, as in `v1:show`. */
    name?: string;
    /** Serves its routes only under this host name. A label may be a variable, as in `:tenant.example.com`. */
    host?: string;
    /** The export of `namespace` that lists the routes; `routePatterns` by default. */
    pattern?: string;
  };

const SOURCES = ['routes', 'app', 'plugin', 'namespace', 'scan', 'fetch'] as const;

/** What `Include` gives. */
export class Mount {
  /** @internal */
  readonly path: string;
  /** @internal The file that relative specifiers and folders start from. */
  readonly callerFile: string | undefined;
  readonly #options: IncludeOptions;

  /** @internal */
  constructor(path: string, options: IncludeOptions, callerFile?: string) {
    this.path = path;
    this.callerFile = callerFile;
    this.#options = options;
    noteDeclaration(this);
    if (typeof path !== 'string')
      throw misconfigured('FW_BAD_PATH', "Include takes a path first.\nWrite Include('/path', { … }), or '' for none.");
    checkOptionNames(this.label, options, [...SOURCES, 'name', 'host', 'pattern', ...LEVEL_OPTIONS]);
    checkLevelOptions(this.label, options);
    if (options.pattern !== undefined && options.namespace === undefined) {
      const cure = 'It names an export of that module, so remove it or give a namespace.';
      throw misconfigured('FW_BAD_INCLUDE', `${this.label} has pattern, but no namespace.\n${cure}`);
    }
    const given = SOURCES.filter((source) => options[source] !== undefined);
    if (given.length === 1) return;
    const has =
      given.length === 0 ? 'nothing to mount (an undefined value points to a circular import)' : given.join(' and ');
    throw misconfigured('FW_BAD_INCLUDE', `${this.label} has ${has}.\nGive exactly one of: ${SOURCES.join(', ')}.`);
  }

  /** @internal */
  get options(): IncludeOptions {
    return this.#options;
  }

  /** @internal */
  get label(): string {
    return `Include('${this.path}')`;
  }
}

/**
 * Mounts routes, an app, a plugin or a Web handler under a path.
 *
 * @example
 * Include('/v1', { name: 'v1', routes: [TaskController], middleware: [Audit] })
 */
export function Include(path: string, options: IncludeOptions): Mount {
  const isRelative = typeof options?.namespace === 'string' || typeof options?.scan === 'string';
  return new Mount(path, options, isRelative ? getCallerFile() : undefined);
}
