import type * as IpAddress from 'ipaddr.js';

/** Enough for any address, with brackets, a zone and a port. */
const MAX_LENGTH = 80;

/** One subscriber has a whole /64 of IPv6 addresses. */
export function networkOf(address: string): string {
  // Behind a trusted proxy it may be any text of a header, which must not become a key of any size.
  if (address?.length > MAX_LENGTH) return 'invalid';
  if (!address?.includes(':')) return address;
  const ip = require('ipaddr.js') as typeof IpAddress;
  // Some proxies forward the port too, which differs for each connection.
  const bare = address.replace(/^(?:\[(.+)\](?::\d+)?|([\d.]+):\d+)$/, '$1$2');
  if (!ip.isValid(bare)) return address;
  const parsed = ip.process(bare);
  return 'parts' in parsed ? parsed.parts.slice(0, 4).join(':') : parsed.toString();
}
