import type { Worker } from 'node:cluster';

/** The undocumented messages by which Node's primary offers a worker a connection, and the worker replies. */
interface ClusterMessage {
  act?: string;
  seq?: number;
  ack?: number;
}

/**
 * Node's primary keeps a connection open until the worker that it chose has replied, and offers a worker one at a time.
 * If the worker dies first, Node forgets the connection, and its client would wait for ever. This closes it.
 */
export function closeUnclaimedConnection(worker: Worker): void {
  const child = worker.process;
  const send = child.send.bind(child) as (...args: unknown[]) => boolean;
  let offered: { seq: number | undefined; handle: { close(): void } } | undefined;

  child.send = (...args: unknown[]) => {
    const [message, handle] = args as [ClusterMessage | undefined, { close(): void } | undefined];
    if (handle && message?.act === 'newconn') offered = { seq: message.seq, handle };
    return send(...args);
  };
  // Before Node's listener, which offers the next connection.
  child.prependListener('internalMessage', (message: ClusterMessage) => {
    if (message.ack === offered?.seq) offered = undefined;
  });
  // A turn later, so that a reply which the worker sent before it died has been read.
  child.once('exit', () => setImmediate(() => offered?.handle.close()));
}
