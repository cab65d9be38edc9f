export type { WebSocketConnection } from './connection';
export { Socket, WebSocket, type WebSocketOptions } from './decorators';
export { WebSocketException } from './exception';
