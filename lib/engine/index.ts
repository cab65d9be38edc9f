import { ImproperlyConfigured } from '../errors';
import type { Engine, EngineOptions } from './engine';
import { checkLimits } from './limits';
import { type Addon, loadAddon } from './native/addon';
import { createNativeEngine } from './native/engine';
import { createNodeEngine } from './node/engine';
import { keepTickShape } from './tick-shape';

export { CONNECTION_LIMITS } from './engine';
export type { ConnectionLimits, Engine, EngineName, EngineOptions, RequestListener } from './engine';
export type { DirectAnswer, StaticEntry, StaticStore, StaticStoreStats } from './static-store';

/** The native engine wherever it can serve, else Node's. Nothing runs until its server listens. */
export function createEngine(options: EngineOptions): Engine {
  const limits = checkLimits(options.limits);
  keepTickShape();
  const addon = wantsNative(options) ? findAddon(options) : undefined;
  return addon ? createNativeEngine(addon, limits) : createNodeEngine({ ...options, limits });
}

function wantsNative({ engine, https, http2 }: EngineOptions): boolean {
  if (engine !== undefined && engine !== 'native' && engine !== 'node') {
    throw new ImproperlyConfigured(`There is no engine '${engine}'. Use 'native' or 'node', or leave it out.`, {
      code: 'FW_BAD_OPTION',
    });
  }
  if (!https && !http2) return engine !== 'node';
  if (engine !== 'native') return false;
  throw new ImproperlyConfigured(
    `The native engine serves plain HTTP/1.1, but ${https ? 'https' : 'http2'} is set. ` +
      "Remove engine: 'native', or let a proxy in front of the app speak TLS and HTTP/2.",
    { code: 'FW_BAD_OPTION' },
  );
}

function findAddon(options: EngineOptions): Addon | undefined {
  try {
    return loadAddon();
  } catch (cause) {
    const problem =
      `The native addon could not be loaded: ${(cause as Error).message}. ` +
      'Install a C and C++ compiler, make and Python 3, then run `npm rebuild flintwork`.';
    if (options.engine === 'native') throw new ImproperlyConfigured(problem, { code: 'FW_ADDON_MISSING', cause });
    options.warn(`${problem} Until then the Node engine serves; engine: 'node' chooses it without this warning.`);
    return undefined;
  }
}
