import type { IncomingMessage, ServerResponse } from 'node:http';
import type { SecureContextOptions, TlsOptions } from 'node:tls';

/** What serves HTTP: the C addon (`native`), or Node's own server (`node`). */
export type EngineName = 'native' | 'node';

/** Limits that hold for a connection, whatever route it asks for. */
export interface ConnectionLimits {
  /** Bytes in a request head; 16 KiB by default. More is 431. */
  head: number;
  /** Time from the first byte of a head (or from connecting) to its last; 30,000 by default. Longer is 408. */
  headTimeoutMs: number;
  /** Time from the first byte of a request to the last of its body; 300,000 by default. Longer is 408. */
  requestTimeoutMs: number;
  /** Time that a kept-alive connection may wait between requests; 72,000 by default. */
  idleTimeoutMs: number;
  /** Bytes queued for one client, past which its further requests and its streams wait; 256 KiB by default. */
  sendQueue: number;
  /** Time that a client may leave queued bytes unread before it is dropped; 60,000 by default. */
  sendTimeoutMs: number;
  /** Time that `close()` gives running requests; 10,000 by default. */
  closeTimeoutMs: number;
}

export const CONNECTION_LIMITS: Readonly<ConnectionLimits> = {
  head: 16 * 1024,
  headTimeoutMs: 30_000,
  requestTimeoutMs: 300_000,
  idleTimeoutMs: 72_000,
  sendQueue: 256 * 1024,
  sendTimeoutMs: 60_000,
  closeTimeoutMs: 10_000,
};

export interface EngineOptions {
  /** What the user asked for; left out, native wherever it can serve. */
  engine?: EngineName;
  https?: SecureContextOptions & TlsOptions;
  http2?: boolean;
  limits: ConnectionLimits;
  warn(message: string): void;
  /** For a fault while serving that no request handler sees. */
  logError: LogError;
}

export type LogError = (error: unknown, message: string) => void;

export type RequestListener = (request: IncomingMessage, response: ServerResponse) => void;
