import { badOption, messageOf, misconfigured } from '../errors';
import { onFirstUse } from '../support';
import type { EngineOptions } from './engine';
import { Engine } from './http-engine';
import { checkLimits } from './limits';
import { type Addon, loadAddon } from './native/addon';
import { nativeParts } from './native/engine';
import { keepTickShape } from './tick-shape';

const loadNodeEngine = onFirstUse(() => require('./node/engine') as typeof import('./node/engine'));

export { CONNECTION_LIMITS } from './engine';
export type { ConnectionLimits, EngineName, EngineOptions, RequestListener } from './engine';
export type { Engine } from './http-engine';
export type { DirectAnswer, StaticEntry, StaticStore, StaticStoreStats } from './static-store';

/** The native engine wherever it can serve, else Node's. Nothing runs until its server listens. */
export function createEngine(options: EngineOptions): Engine {
  const limits = checkLimits(options.limits);
  keepTickShape();
  const addon = wantsNative(options) ? findAddon(options) : undefined;
  const parts = addon ? nativeParts(addon, limits) : loadNodeEngine().nodeParts({ ...options, limits });
  return new Engine(parts, limits, options.logError);
}

function wantsNative({ engine, https, http2 }: EngineOptions): boolean {
  if (engine !== undefined && engine !== 'native' && engine !== 'node') {
    throw badOption(`There is no engine '${engine}'. Use 'native' or 'node', or leave it out.`);
  }
  if (!https && !http2) return engine !== 'node';
  if (engine !== 'native') return false;
  const cure = "Remove engine: 'native', or let a proxy in front of the app speak TLS and HTTP/2.";
  throw badOption(`The native engine serves plain HTTP/1.1, but ${https ? 'https' : 'http2'} is set. ${cure}`);
}

function findAddon(options: EngineOptions): Addon | undefined {
  try {
    return loadAddon();
  } catch (cause) {
    const problem = messageOf(cause);
    if (options.engine === 'native') throw misconfigured('FW_ADDON_MISSING', problem, cause);
    options.warn(`${problem} The Node engine serves instead; engine: 'node' chooses it without this warning.`);
    return undefined;
  }
}
