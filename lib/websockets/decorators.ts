import { recordParameter } from '../input/decorators';
import { type RouteOptions, routes } from '../routing/decorators';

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
 * @WebSocket('/echo')
 * async echo(@Socket() socket: WebSocketConnection) {
 *   for await (const message of socket) socket.send(message);
 * }
 */
export function WebSocket(path = '', options: WebSocketOptions = {}): MethodDecorator {
  return routes.decorator('WebSocket', { kind: 'websocket', methods: ['GET'], path, options });
}

/** The connection, in a `@WebSocket` method. */
export function Socket(): ParameterDecorator {
  return recordParameter({ kind: 'socket' });
}
