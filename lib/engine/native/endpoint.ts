import type { AddressInfo } from 'node:net';

/** Reads the addon's "address port". A socket that was reset early has none. */
export function parseEndpoint(text: string | undefined): AddressInfo | undefined {
  if (!text) return undefined;
  const [address, port] = text.split(' ') as [string, string];
  return { address, family: address.includes(':') ? 'IPv6' : 'IPv4', port: Number(port) };
}
