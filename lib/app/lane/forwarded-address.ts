import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyServerOptions } from 'fastify';

export type TrustProxy = FastifyServerOptions['trustProxy'];

type Trust = (address: string, hop: number) => boolean;

interface ProxyAddress {
  all(request: object, trust: Trust): string[];
  compile(ranges: readonly string[]): Trust;
}

/** Gives what Fastify's `request.ip` gives under this `trustProxy`, through the library that it uses. */
export function compileForwardedAddress(
  trustProxy: TrustProxy,
): ((headers: IncomingHttpHeaders, peer: string | undefined) => string) | undefined {
  if (!trustProxy) return undefined;
  const library = require('@fastify/proxy-addr') as ProxyAddress;
  const trustOf = (): Trust => {
    if (typeof trustProxy === 'function') return trustProxy;
    if (typeof trustProxy === 'string') return library.compile(trustProxy.split(',').map((range) => range.trim()));
    return Array.isArray(trustProxy) ? library.compile(trustProxy) : () => trustProxy === true;
  };
  const trust = trustOf();
  return (headers, remoteAddress) => library.all({ headers, socket: { remoteAddress } }, trust).at(-1)!;
}
