import { recordParameter } from '../input/decorators';
import { type RouteOptions, routes } from '../routing/decorators';

/** Those options of a route that `@WebSocket` takes. Its middleware and permissions run before the upgrade. */
export type WebSocketOptions = Pick<
  RouteOptions,
  | 'name'
  | 'providers'
  | 'middleware'
  | 'permissions'
  | 'exceptionHandlers'
  | 'limits'
  | 'tags'
  | 'security'
  | 'meta'
  | 'interceptors'
  | 'config'
>;

/**
 * A route that takes WebSocket connections. Its method runs once for each, after the upgrade.
 *
 * @example
 * `@WebSocket('/echo') async echo(@Socket() ws: WebSocketConnection) { for await (const data of ws) ws.send(data); }`
 */
export function WebSocket(path = '', options: WebSocketOptions = {}): MethodDecorator {
  return routes.decorator('WebSocket', { kind: 'websocket', methods: ['GET'], path, options });
}

/** The connection, in a `@WebSocket` method. */
export function Socket(): ParameterDecorator {
  return recordParameter({ kind: 'socket' });
}
