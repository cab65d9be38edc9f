import { HttpException } from '../errors';

/** Closes the socket with a code and a reason. Before the upgrade, it answers 403. */
export class WebSocketException extends HttpException {
  static override status = 403;

  /** `code` is one that RFC 6455, 7.4 lets an endpoint send: 1000 to 1003, 1007 to 1014, or 3000 to 4999. */
  constructor(
    /** The close code; 1008, a breach of policy, by default. */
    readonly code = 1008,
    /** The text that the client gets with the code; empty by default. */
    readonly reason = '',
  ) {
    super(reason || undefined);
    const isSendable =
      (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
    if (Number.isInteger(code) && isSendable) return;
    throw new RangeError(`${code} is no WebSocket close code. Use 1000 to 1003, 1007 to 1014, or 3000 to 4999.`);
  }
}
