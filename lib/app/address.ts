import type { AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import { misconfigured } from '../errors';
import { checkOptionNames, checkWhole } from '../support';

/** Where `app.listen` takes connections, and in how many processes. */
export interface ListenOptions {
  /** 3000 by default; 0 takes a free one. A string of digits, such as `process.env.PORT`, will do. */
  port?: number | string;
  /** `127.0.0.1` by default. `0.0.0.0` and `::` take connections from other machines. */
  host?: string;
  /** Connections that may wait to be accepted; 511 by default. */
  backlog?: number;
  /** Runs the program in this many processes, which share the port. `auto` is one for each core. */
  workers?: number | 'auto';
  /** False leaves SIGTERM and SIGINT to you. By default they drain the app and end the process. */
  signals?: boolean;
}

/** Where an app listens, as `app.listen` gives it. */
export interface Address {
  /** With no trailing slash. */
  url: string;
  /** The IP address that was bound, such as `127.0.0.1` or `0.0.0.0`. */
  host: string;
  /** The one in use, also when 0 was asked for. */
  port: number;
}

/** Where a server listens. */
export interface Binding {
  port: number;
  host: string;
  backlog: number | undefined;
  reusePort?: boolean;
}

export function readListenOptions(options: ListenOptions): {
  binding: Binding;
  workers: number | undefined;
  signals: boolean;
} {
  checkOptionNames('listen', options, ['port', 'host', 'backlog', 'workers', 'signals']);
  const { port = 3000, host = '127.0.0.1', backlog, signals = true } = options;
  const workers = options.workers === 'auto' ? availableParallelism() : options.workers;
  if (!/^\d{1,5}$/.test(String(port)) || Number(port) > 65535) {
    throw misconfigured('FW_BAD_OPTION', `listen: port is '${port}'. Give a whole number from 0 to 65535.`);
  }
  checkWhole('listen', 'workers', workers, { max: 1024 });
  return { binding: { port: Number(port), host, backlog }, workers, signals };
}

export function describeAddress({ address, port }: AddressInfo, secure: boolean): Address {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  const host = reachable.includes(':') ? `[${reachable}]` : reachable;
  return { url: `${secure ? 'https' : 'http'}://${host}:${port}`, host: address, port };
}
