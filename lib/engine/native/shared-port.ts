import type { BindOptions } from './addon';
import type { NativeThread } from './thread';

interface ConnectionHandle {
  fd: number;
  close(): void;
}

/** The undocumented `_handle` of a listening `net.Server`. In a cluster's worker it may stand for the primary's. */
export interface ListeningHandle {
  onconnection(error: number, connection: ConnectionHandle): void;
  close(): void;
}

/** For the thread of a cluster's worker, whose port belongs to the primary process. */
export const NO_LISTENER: BindOptions = { address: '', port: 0, backlog: 0, ipv6Only: false, reusePort: false };

/**
 * Gives the thread each connection that the cluster gives this worker, before Node has read from it.
 *
 * Listening with SO_REUSEPORT would save that step, but only the primary can give every worker the same free port, or
 * tell its own workers from another program on the port. It also expects to hear that a worker listens, and to stop it.
 */
export function handConnectionsTo(thread: NativeThread, handle: ListeningHandle): void {
  const leaveToNode = handle.onconnection.bind(handle);
  handle.onconnection = (error, connection) => {
    if (!error && thread.adopt(connection.fd)) connection.close();
    else leaveToNode(error, connection);
  };
}
