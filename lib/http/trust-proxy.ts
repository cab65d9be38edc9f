import type { FastifyServerOptions } from 'fastify';
import { badOption, messageOf } from '../errors';

export type TrustProxy = FastifyServerOptions['trustProxy'];

/** Whether to believe what the peer at this address says. The nearest one is hop 0. */
export type Trust = (address: string, hop: number) => boolean;

/** Reads the `trustProxy` option as Fastify does, through the library that it uses. */
export function compileTrust(trustProxy: TrustProxy): Trust {
  if (typeof trustProxy === 'function') return trustProxy;
  const ranges = typeof trustProxy === 'string' ? trustProxy.split(',').map((range) => range.trim()) : trustProxy;
  if (!Array.isArray(ranges)) return () => trustProxy === true;
  const library = require('@fastify/proxy-addr') as { compile(ranges: readonly string[]): Trust };
  try {
    return library.compile(ranges);
  } catch (error) {
    const cure = "Give true, or addresses and ranges such as '10.0.0.0/8' and 'loopback'.";
    throw badOption(`trustProxy cannot be read: ${messageOf(error)}.\n${cure}`);
  }
}
