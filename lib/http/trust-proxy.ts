import type { FastifyServerOptions } from 'fastify';

export type TrustProxy = FastifyServerOptions['trustProxy'];

/** Whether to believe what the peer at this address says. The nearest one is hop 0. */
export type Trust = (address: string, hop: number) => boolean;

/** Reads the `trustProxy` option as Fastify does, through the library that it uses. */
export function compileTrust(trustProxy: TrustProxy): Trust {
  if (typeof trustProxy === 'function') return trustProxy;
  const ranges = typeof trustProxy === 'string' ? trustProxy.split(',').map((range) => range.trim()) : trustProxy;
  if (!Array.isArray(ranges)) return () => trustProxy === true;
  const library = require('@fastify/proxy-addr') as { compile(ranges: readonly string[]): Trust };
  return library.compile(ranges);
}
