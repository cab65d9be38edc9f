import { isIP } from 'node:net';
import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { badOption } from '../errors';

/** An ioredis client: for one server, for Sentinel, or a `Cluster`. */
export type RedisClient = Redis | Cluster;

/** The server that a URL names, without its credentials. It never quotes a URL that it refuses, for the same reason. */
export function redisAddress(owner: string, url: unknown): string {
  const parsed = typeof url === 'string' && URL.canParse(url) ? new URL(url) : undefined;
  if (parsed?.host && /^rediss?:$/.test(parsed.protocol) && /^\/?\d*$/.test(parsed.pathname)) return parsed.host;
  throw badOption(
    `${owner}: the URL is not of the form redis://[user:password@]host[:port][/db], or rediss:// for TLS.`,
  );
}

/** ioredis reads a URL as it is written: it takes `REDISS://` for plain text, throws on a space, and sends no SNI. */
export function clientOfUrl(url: string, options: Omit<RedisOptions, 'replyMapping'>): Redis {
  const { Redis: Client } = require('ioredis') as typeof import('ioredis');
  const { href, protocol, hostname } = new URL(url);
  if (protocol !== 'rediss:') return new Client(href, options);
  const isAddress = hostname.startsWith('[') || isIP(hostname) !== 0;
  return new Client(href, { ...options, tls: isAddress ? {} : { servername: hostname } });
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
    disconnectTimeout: 100,
    // After a failover, the old master still accepts connections.
    reconnectOnError: ({ message }) => message.startsWith('READONLY'),
  });
}

/**
 * A new client for the server that a URL or another client names. It connects when told to, and never again once that
 * connection is lost, which suits a subscriber that must know whether it has missed a message.
 */
export function oneTimeRedis(source: string | RedisClient): RedisClient {
  const options = { lazyConnect: true, retryStrategy: null, autoResubscribe: false, disconnectTimeout: 100 };
  if (typeof source === 'string') return clientOfUrl(source, options);
  if (!source.isCluster) return (source as Redis).duplicate(options);
  return (source as Cluster).duplicate([], { lazyConnect: true, clusterRetryStrategy: null });
}
