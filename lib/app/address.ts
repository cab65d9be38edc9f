import type { AddressInfo } from 'node:net';
import { misconfigured } from '../http/exceptions';
import { checkOptionNames } from '../http/options';

export interface ListenOptions {
  /** 3000 by default; 0 takes a free one. A string of digits, such as `process.env.PORT`, will do. */
  port?: number | string;
  /** `127.0.0.1` by default. `0.0.0.0` and `::` take connections from other machines. */
  host?: string;
  backlog?: number;
}

export interface Address {
  /** With no trailing slash. */
  url: string;
  host: string;
  port: number;
}

export function readListenOptions(options: ListenOptions): { port: number; host: string; backlog?: number } {
  checkOptionNames('listen', options, ['port', 'host', 'backlog']);
  const { port = 3000, host = '127.0.0.1', backlog } = options;
  if (/^\d{1,5}$/.test(String(port)) && Number(port) <= 65535) return { port: Number(port), host, backlog };
  throw misconfigured('FW_BAD_OPTION', `listen: port is '${port}'. Give a whole number from 0 to 65535.`);
}

export function describeAddress({ address, port }: AddressInfo, secure: boolean): Address {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  const host = reachable.includes(':') ? `[${reachable}]` : reachable;
  return { url: `${secure ? 'https' : 'http'}://${host}:${port}`, host: address, port };
}
