import type { SecureContextOptions, TlsOptions } from 'node:tls';
import type { FastifyServerOptions } from 'fastify';
import type { DependencyContainer } from 'tsyringe';
import { BaseCache } from '../cache/base-cache';
import type { SchedulerOptions } from '../cron';
import type { ConnectionLimits, EngineName } from '../engine/engine';
import { misconfigured } from '../errors';
import type { RequestLimits } from '../http/limits';
import { checkOpenApiOptions, type OpenApiOptions } from '../openapi/options';
import type { Encoder } from '../output/serializer';
import type { PluginEntry, RouteEntry } from '../routing/include';
import { checkLevelOptions, LEVEL_OPTIONS, type LevelOptions } from '../routing/level';
import { checkOptionNames, type Class, type Logger } from '../support';
import type { ViewOptions } from '../views/options';
import type { WebhookSenderOptions } from '../webhooks';
import type { BaseApp } from './base-app';
import { checkLimits } from './limits';

/** Adds routes, middleware or hooks to an app, just before it first starts. */
export interface Extension {
  /** Called once for each app that lists it. It may be async. */
  extend(app: BaseApp): unknown;
}

/**
 * What `new App` and `new ChildApp` take. An unknown option is refused.
 *
 * @example
 * const options: AppOptions = { routes: [TaskController], middleware: [new Compression()], envFile: '.env' };
 */
export interface AppOptions extends LevelOptions {
  /** Controller classes, and what `Include` gives. */
  routes?: readonly RouteEntry[];
  /** Features that add their own routes or hooks, such as `Health` and `Metrics`. */
  extensions?: readonly Extension[];
  /** Fastify plugins, whose hooks and decorators hold for this whole app. */
  plugins?: readonly PluginEntry[];
  /** The names of those `plugins` whose hooks only watch, so that a direct hit may skip them. */
  observerPlugins?: readonly string[];
  /** A class to fill from the environment and check, or an object to use as it is. */
  settings?: object;
  /** Files of environment variables, read as the app is made. Real variables win, and then the earlier file. */
  envFile?: string | readonly string[];
  /** A tsyringe container, which resolves what no level provides. */
  container?: DependencyContainer;
  /** The cache for `@Cache()` routes that name none. */
  cache?: BaseCache;
  /** Teach JSON more types. The first that matches a value wins. */
  encoders?: readonly Encoder<never>[];
  /** The document's details, or false for no document. */
  openapi?: OpenApiOptions | false;
  /** Classes whose `@Webhook` methods declare the events that the app sends. */
  webhooks?: readonly Class[];
  /** The time limit, retries and queue of the app's `WebhookSender`. */
  webhookSender?: WebhookSenderOptions;
  /** How `@Cron` jobs are shared between machines, or false to run none. */
  scheduler?: SchedulerOptions | false;
  /** Where `@Render` finds its templates. */
  views?: ViewOptions;
  /** Sizes and times for requests and connections. Each one that is left out keeps its default. */
  limits?: Partial<RequestLimits & ConnectionLimits>;
  /** Turns on `g` and `requestContext`. Off by default. */
  requestContext?: boolean;
  /** Shows the message and stack of an unexpected error to the client. Off by default. */
  debug?: boolean;

  // The rest describe the server, so a mounted app has its parent's.

  /** Left out, native wherever the addon loads. */
  engine?: EngineName;
  /** False for silence, pino's options, or a pino logger. */
  logger?: FastifyServerOptions['logger'] | Logger;
  /** Node's TLS options, such as `key` and `cert`. With them, the Node engine serves. */
  https?: SecureContextOptions & TlsOptions;
  /** Serves HTTP/2 on the Node engine, and with `https` HTTP/1.1 too. Off by default. */
  http2?: boolean;
  /** Which proxies' `X-Forwarded-*` headers to believe, as in Fastify. None by default. */
  trustProxy?: FastifyServerOptions['trustProxy'];
}

const LISTS = ['routes', 'extensions', 'plugins', 'observerPlugins', 'encoders', 'webhooks'] as const;
const OTHERS = [
  'settings',
  'envFile',
  'container',
  'cache',
  'views',
  'openapi',
  'webhookSender',
  'scheduler',
  'requestContext',
  'debug',
  'engine',
  'logger',
  'https',
  'http2',
  'trustProxy',
];

function problemWith(options: AppOptions): string | undefined {
  const notList = LISTS.find((name) => options[name] !== undefined && !Array.isArray(options[name]));
  const { engine, cache, extensions = [], encoders = [], plugins = [] } = options;
  if (notList) return `${notList} must be a list. Put it in [ ]`;
  if (engine !== undefined && engine !== 'native' && engine !== 'node') return "engine must be 'native' or 'node'";
  if (cache !== undefined && !(cache instanceof BaseCache)) return 'cache must be a cache made with new';
  if (options.container !== undefined && typeof options.container?.isRegistered !== 'function')
    return 'container must be a tsyringe container';
  if (![options.envFile ?? []].flat().every((path) => typeof path === 'string' && path !== ''))
    return 'envFile must be a path or a list of paths';
  if (!extensions.every((each) => typeof each?.extend === 'function')) return 'each extension must have extend(app)';
  if (!encoders.every((each) => typeof each?.matches === 'function' && typeof each.encode === 'function'))
    return 'each encoder must have matches() and encode()';
  if (!plugins.every((each) => typeof [each].flat()[0] === 'function'))
    return 'each plugin must be a function or [function, options]';
  return undefined;
}

export function checkAppOptions(owner: string, options: AppOptions): void {
  checkOptionNames(owner, options, [...LISTS, ...OTHERS, ...LEVEL_OPTIONS]);
  checkLevelOptions(owner, options);
  checkLimits(owner, options.limits, true);
  checkOpenApiOptions(options.openapi);
  const problem = problemWith(options);
  if (problem) throw misconfigured('FW_BAD_OPTION', `${owner}: ${problem}.`);
}
