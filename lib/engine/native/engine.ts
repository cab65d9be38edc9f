import type { ConnectionLimits } from '../engine';
import type { EngineParts } from '../http-engine';
import type { Addon } from './addon';
import { NativeCatalog } from './catalog';
import { NativeServer } from './server';
import { NativeSocket } from './socket';

export function nativeParts(addon: Addon, limits: ConnectionLimits): EngineParts {
  const catalog = new NativeCatalog(addon);
  return {
    name: 'native',
    catalog,
    createServer: (connections) => new NativeServer({ addon, catalog: catalog.handle, limits }, connections),
    setLane: (server, lane) => {
      (server as NativeServer).lane = lane;
    },
    hasMissed: ({ socket }) => socket instanceof NativeSocket && socket.takeMiss(),
  };
}
