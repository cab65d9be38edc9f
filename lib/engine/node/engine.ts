import type { Engine, EngineOptions } from '../engine';
import { HttpEngine } from '../http-engine';
import { MemoryCatalog } from './catalog';
import { createNodeServer } from './server';

export function createNodeEngine(options: EngineOptions): Engine {
  return new HttpEngine(
    {
      name: 'node',
      catalog: new MemoryCatalog(),
      createServer: (connections) => createNodeServer(options, connections),
      hasMissed: () => false,
    },
    options.limits,
  );
}
