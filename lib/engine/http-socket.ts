import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';

/** A response, with the undocumented state that Node's server keeps on it. */
export interface TrackedResponse extends ServerResponse {
  _headerSent?: boolean;
  /** The connection ends after this response. */
  _last?: boolean;
}

/** A connection, with the undocumented state that Node's HTTP/1 server keeps on it. */
export interface HttpSocket extends Duplex {
  /** Gone once the connection is upgraded. `incoming` is the request that was read last. */
  parser?: { incoming: IncomingMessage | null } | null;
  /** Node's server calls this after a connection's last response. */
  destroySoon?(): void;
  /** The response that is being written. */
  _httpMessage?: TrackedResponse | null;
}
