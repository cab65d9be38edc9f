import { lookup } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import type * as IpAddress from 'ipaddr.js';

// Azure's host agent, which is private to each machine although it lies in a public range.
const AZURE_HOST = '168.63.129.16';

/** Where an IPv6 range keeps the IPv4 address that its packets end up at. */
const CARRIERS = [
  { range: '::ffff:0:0/96', offset: 12 }, // IPv4-mapped, RFC 4291
  { range: '64:ff9b::/96', offset: 12 }, // NAT64, RFC 6052
  { range: '2002::/16', offset: 2 }, // 6to4, RFC 3056
];

/** Whether an address is one of the public internet. What is not plainly an IP address is not. */
export function isPublicAddress(text: string): boolean {
  const ip = require('ipaddr.js') as typeof IpAddress;
  if (isIP(text) === 0 || text.includes('%') || !ip.isValid(text)) return false;
  const address = ip.parse(text);
  if (address.kind() === 'ipv4') return address.range() === 'unicast' && text !== AZURE_HOST;
  const isIn = (range: string): boolean => address.match(ip.parseCIDR(range));
  const offset = CARRIERS.find(({ range }) => isIn(range))?.offset;
  if (offset !== undefined) {
    const ipv4 = address.toByteArray().slice(offset, offset + 4);
    return isPublicAddress(ipv4.join('.'));
  }
  // The library calls unicast whatever it has no name for, but only this block is given out.
  return isIn('2000::/3') && address.range() === 'unicast';
}

/** Node connects to an IP literal without a look-up. `URL` has already turned every spelling into the usual one. */
export function namesPrivateAddress({ hostname }: URL): boolean {
  const host = hostname.replace(/^\[|\]$/g, '');
  return isIP(host) !== 0 && !isPublicAddress(host);
}

export class NoPublicAddress extends Error {}

/** The socket connects to what this gives, so a name cannot change its address between the check and the use. */
export const lookupPublic: LookupFunction = (hostname, options, done) => {
  lookup(hostname, { ...options, all: true }, (error, found) => {
    if (error) return done(error, []);
    const allowed = found.filter(({ address }) => isPublicAddress(address));
    if (!allowed[0]) done(new NoPublicAddress(), []);
    else if (options.all) done(null, allowed);
    else done(null, allowed[0].address, allowed[0].family);
  });
};
