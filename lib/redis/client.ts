import { isIP } from 'node:net';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { badOption } from '../errors';

/** A client from another copy of ioredis, such as version 5. Private members keep its classes from matching ours. */
interface OtherIoredisClient {
  readonly status: string;
  readonly isCluster: boolean;
  defineCommand(name: string, definition: { lua: string; numberOfKeys?: number }): void;
  duplicate(): unknown;
  disconnect(): void;
}

/** An ioredis 5 or 6 client: for one server, for Sentinel, or a `Cluster`. */
export type RedisClient = Redis | Cluster | OtherIoredisClient;

/** The type by which we use any `RedisClient`. Call only what ioredis 5 has too. */
export type Ioredis = Redis | Cluster;

/** A URL, a client that stays its owner's, or a function that makes one for us to close. */
export type RedisSource = string | RedisClient | (() => RedisClient);

/** The server that a URL names, without its credentials. It never quotes a URL that it refuses, for the same reason. */
export function redisAddress(owner: string, url: unknown): string {
  const parsed = typeof url === 'string' && URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.host && /^rediss?:$/.test(parsed.protocol) && /^\/?\d*$/.test(parsed.pathname)) return parsed.host;
  throw badOption(
    `${owner}: the URL is not of the form redis://[user:password@]host[:port][/db], or rediss:// for TLS.`,
  );
}

function isClient(value: unknown): value is RedisClient {
  return typeof (value as RedisClient | undefined)?.defineCommand === 'function';
}

/** Checks a `redis` option, which may be left out. Gives ` at host:port` for a URL, to follow a name in a log. */
export function readRedisOption(owner: string, redis: unknown): string {
  if (typeof redis === 'string') return ` at ${redisAddress(owner, redis)}`;
  if (redis === undefined || isClient(redis)) return '';
  throw badOption(`${owner}: redis must be a URL or an ioredis client.`);
}

/** For the features that take the same as two options. */
export function readUrlOrClient(owner: string, { url, client }: { url?: string; client?: RedisSource }): RedisSource {
  if (url === undefined && (isClient(client) || typeof client === 'function')) return client;
  if (url === undefined || client !== undefined)
    throw badOption(`${owner} needs exactly one of url and client, which is an ioredis client.`);
  redisAddress(owner, url);
  return url;
}

/** Whether ioredis is reporting that the server refused the client's database. It then carries on in database 0. */
export function isRefusedSelect(error: Error & { command?: { name: string } }): boolean {
  return error.name === 'ReplyError' && error.command?.name === 'select';
}

/**
 * ioredis reports a refused SELECT from within its handshake. Throwing there fails the handshake as a wrong password
 * does: waiting commands are rejected, the thrown error is emitted, and the client tries a new connection.
 */
function failHandshakeOnRefusedSelect(this: Redis, error: Error): void {
  if (this.status !== 'connect' || !isRefusedSelect(error)) return;
  throw new Error(`Redis refused to select database ${this.options.db}: ${error.message}`);
}

const EVERY_CLIENT = {
  disconnectTimeout: 100,
  // After a failover, the old master still accepts connections.
  reconnectOnError: ({ message }: Error) => message.startsWith('READONLY'),
};

/** ioredis reads a URL as it is written: it takes `REDISS://` for plain text, throws on a space, and sends no SNI. */
export function clientOfUrl(url: string, options: Omit<RedisOptions, 'replyMapping'>): Redis {
  const { Redis: Client } = require('ioredis') as typeof import('ioredis');
  const { href, protocol, hostname } = new URL(url);
  const isAddress = hostname.startsWith('[') || isIP(hostname) !== 0;
  const tls = isAddress ? {} : { servername: hostname };
  const client = new Client(href, { ...EVERY_CLIENT, ...options, ...(protocol === 'rediss:' && { tls }) });
  return client.on('error', failHandshakeOnRefusedSelect);
}

/** A client whose commands fail at once while it has no connection, and that keeps trying to get one. */
export function failFastRedis(url: string): Redis {
  return clientOfUrl(url, {
    // A queued command would wait for the server's return, and then run although its caller had given up.
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    retryStrategy: (attempts) => Math.min(attempts * 50, 500),
    // A server that has gone without closing the connection is otherwise noticed only by TCP, many minutes later.
    socketTimeout: 10_000,
    connectTimeout: 5000,
  });
}

/**
 * A new client for the server that a URL or another client names. It connects when told to, and never again once that
 * connection is lost, which suits a subscriber that must know whether it has missed a message.
 */
export function oneTimeRedis(source: string | RedisClient): Ioredis {
  const options = { lazyConnect: true, retryStrategy: null, autoResubscribe: false, disconnectTimeout: 100 };
  if (typeof source === 'string') return clientOfUrl(source, options);
  // With Sentinel, a master that has been replaced goes on serving its connections for some seconds.
  if (!source.isCluster) return (source as Redis).duplicate({ ...options, failoverDetector: true });
  return (source as Cluster).duplicate([], { lazyConnect: true, clusterRetryStrategy: null });
}
