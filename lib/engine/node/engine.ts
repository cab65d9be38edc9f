import * as http from 'node:http';
import * as http2 from 'node:http2';
import * as https from 'node:https';
import type { Connections } from '../connections';
import type { EngineOptions } from '../engine';
import type { EngineParts } from '../http-engine';
import { MemoryCatalog } from './catalog';

export function nodeParts(options: EngineOptions): EngineParts {
  return {
    name: 'node',
    catalog: new MemoryCatalog(),
    createServer: (connections) => createNodeServer(options, connections),
    hasMissed: () => false,
  };
}

/** The server of the Node engine: HTTP/1 or HTTP/2, with or without TLS. */
function createNodeServer(options: EngineOptions, connections: Connections): http.Server {
  const server = instantiate(options);
  server.closeIdleConnections = () => connections.closeIdle();
  server.closeAllConnections ??= () => connections.destroyAll();
  return server;
}

function instantiate({ https: tls, http2: useHttp2, limits }: EngineOptions): http.Server {
  const shared = { highWaterMark: limits.sendQueue, noDelay: true };
  const secure = tls && { ...shared, handshakeTimeout: limits.headTimeoutMs, ...tls };
  if (!useHttp2) return secure ? https.createServer(secure) : http.createServer(shared);

  const settings = { maxHeaderListSize: limits.head };
  const server = secure
    ? http2.createSecureServer({ allowHTTP1: true, settings, ...secure })
    : http2.createServer({ settings, ...shared });
  // Node's compatibility API gives it the events and methods that Fastify uses.
  return server as unknown as http.Server;
}
