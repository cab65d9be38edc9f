import type { IncomingMessage, ServerResponse } from 'node:http';
import type { SecureContextOptions, TlsOptions } from 'node:tls';

export type EngineName = 'native' | 'node';

/** Limits that hold for a connection, whatever route it asks for. */
export interface ConnectionLimits {
  /** Bytes in a request head. More is 431. */
  head: number;
  /** Time from the first byte of a head (or from connecting) to its last. Longer is 408. */
  headTimeoutMs: number;
  /** Time from the first byte of a request to the last of its body. Longer is 408. */
  requestTimeoutMs: number;
  /** Time that a kept-alive connection may wait between requests. */
  idleTimeoutMs: number;
  /** Bytes queued for one client, past which its further requests and its streams wait. */
  sendQueue: number;
  /** Time that a client may leave queued bytes unread before it is dropped. */
  sendTimeoutMs: number;
  /** Time that `close()` gives running requests. */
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
