import type { ListenOptions } from 'node:net';

export interface TcpListenOptions extends ListenOptions {
  port: number;
  /** Lets several processes listen on one port. */
  reusePort?: boolean;
}

/**
 * Reads the arguments of `server.listen`, without its callback. Undefined for anything but a valid TCP port:
 * Node serves paths and handles itself, and knows best what to say of mistakes.
 */
export function tcpListenOptions(args: readonly unknown[]): TcpListenOptions | undefined {
  const [first, ...rest] = args;
  const options: Record<string, unknown> =
    typeof first === 'object' && first !== null
      ? { ...first }
      : {
          port: first,
          host: rest.find((value) => typeof value === 'string'),
          backlog: rest.find((value) => typeof value === 'number'),
        };
  if (!('port' in options) || options.fd !== undefined || options.handle || options._handle) return undefined;

  const given = options.port ?? 0;
  const port = typeof given === 'string' && given.trim() !== '' ? Number(given) : given;
  if (typeof port !== 'number' || !Number.isInteger(port) || port < 0 || port > 0xffff) return undefined;
  return { ...options, port };
}
