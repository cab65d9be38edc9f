import type { IncomingMessage } from 'node:http';
import { isIPv6 } from 'node:net';
import { headerValues } from './direct-headers';

// RFC 3986, section 3.2.2. A name covers IPv4 addresses, and may be empty.
const NAME_AND_PORT = /^[\w.~!$&'()*+,;=%-]*(?::\d*)?$/;
const BROKEN_ESCAPE = /%(?![\da-f]{2})/i;
/** Captures an address without its zone (RFC 6874), whose `%` many clients leave unescaped. */
const LITERAL_AND_PORT = /^\[([^%\]]+)(?:%[\w.~%-]+)?\](?::\d*)?$/;
const FUTURE_ADDRESS = /^v[\da-f]+\.[\w.~!$&'()*+,;=:-]+$/i;

/** It must accept all that addon/host.h does, since native hits and the fast lane do not come here. */
function isValidHost(value: string): boolean {
  if (NAME_AND_PORT.test(value)) return !value.includes('%') || !BROKEN_ESCAPE.test(value);
  const address = LITERAL_AND_PORT.exec(value)?.[1];
  return address !== undefined && (isIPv6(address) || FUTURE_ADDRESS.test(address));
}

/** Whether the Host is invalid or repeated, so that a proxy may have read another in it (RFC 9112, section 3.2). */
export function hasBadHost({ httpVersionMajor, rawHeaders }: IncomingMessage): boolean {
  if (httpVersionMajor === 2 && !headerValues(rawHeaders, ':authority').every(isValidHost)) return true;
  const hosts = headerValues(rawHeaders, 'host');
  return hosts.length > 1 || (hosts.length === 1 && !isValidHost(hosts[0]!));
}
