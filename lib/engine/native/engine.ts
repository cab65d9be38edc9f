import type { ConnectionLimits, Engine } from '../engine';
import { HttpEngine } from '../http-engine';
import type { Addon } from './addon';
import { NativeCatalog } from './catalog';
import { NativeServer } from './server';
import { NativeSocket } from './socket';

export function createNativeEngine(addon: Addon, limits: ConnectionLimits): Engine {
  const catalog = new NativeCatalog(addon);
  return new HttpEngine(
    {
      name: 'native',
      catalog,
      createServer: (connections) => new NativeServer({ addon, catalog: catalog.handle, limits }, connections),
      hasMissed: ({ socket }) => socket instanceof NativeSocket && socket.takeMiss(),
    },
    limits,
  );
}
