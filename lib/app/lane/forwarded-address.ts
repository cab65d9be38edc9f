import type { IncomingHttpHeaders } from 'node:http';
import { compileTrust, type Trust, type TrustProxy } from '../../http/trust-proxy';

interface ProxyAddress {
  all(request: object, trust: Trust): string[];
}

/** Gives what Fastify's `request.ip` gives under this `trustProxy`, through the library that it uses. */
export function compileForwardedAddress(
  trustProxy: TrustProxy,
): ((headers: IncomingHttpHeaders, peer: string | undefined) => string) | undefined {
  if (!trustProxy) return undefined;
  const library = require('@fastify/proxy-addr') as ProxyAddress;
  const trust = compileTrust(trustProxy);
  return (headers, remoteAddress) => library.all({ headers, socket: { remoteAddress } }, trust).at(-1)!;
}
