import type { IncomingHttpHeaders } from 'node:http';
import { compileTrust, type Trust, type TrustProxy } from '../../http/trust-proxy';

interface ProxyAddress {
  all(request: object, trust: Trust): string[];
}

/** Reads a proxy's headers as Fastify's request does under this `trustProxy`, through the library that it uses. */
export class Forwarding {
  readonly #library = require('@fastify/proxy-addr') as ProxyAddress;
  readonly #trust: Trust;

  constructor(trustProxy: TrustProxy) {
    this.#trust = compileTrust(trustProxy);
  }

  address(headers: IncomingHttpHeaders, remoteAddress: string | undefined): string | undefined {
    return this.#library.all({ headers, socket: { remoteAddress } }, this.#trust).at(-1);
  }

  /** The last member of a header such as `X-Forwarded-Host`, if the peer is trusted. */
  believed(header: string | undefined, peer: string | undefined): string | undefined {
    return header && this.#trust(peer!, 0) ? header.split(',').at(-1)!.trim() : undefined;
  }
}
