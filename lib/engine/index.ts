import type { Engine, EngineOptions } from './engine';
import { checkLimits } from './limits';
import { createNodeEngine } from './node-engine';

export { CONNECTION_LIMITS } from './engine';
export type { ConnectionLimits, Engine, EngineName, EngineOptions, RequestListener } from './engine';
export type { DirectAnswer, StaticEntry, StaticStore, StaticStoreStats } from './static-store';

export function createEngine(options: EngineOptions): Engine {
  return createNodeEngine({ ...options, limits: checkLimits(options.limits) });
}
