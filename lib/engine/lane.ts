/** Bytes in the largest response that `LaneConnection.respond` takes. A larger one needs a stream's back-pressure. */
export const LARGEST_WHOLE_RESPONSE = 128 * 1024;

/** Where a request came from, and where its response goes. */
export interface LaneConnection {
  readonly remoteAddress: string | undefined;
  /** Sends a whole response. `head` is ASCII. */
  respond(head: string, content: string | Buffer): void;
  /** Gives the request to Node's server after all, which emits it before this returns. */
  replay(head: string, body: Buffer): void;
  /** The same for a request that has been answered. What Node then writes goes nowhere. Gives a function that ends that. */
  replayAnswered(head: string, body: Buffer): () => void;
  /** The request that is being served, which is asked to replay itself before anything else happens to the connection. */
  running: { toFastify(): unknown } | undefined;
}

/** Serves requests without Node's parser. The native engine offers it each plain request that has arrived whole. */
export interface Lane {
  /** Asked once for each batch of requests. */
  isOpen(): boolean;
  /** False leaves the request to Node. */
  take(connection: LaneConnection, head: string, body: Buffer): boolean;
}
