import type { Server } from 'node:http';
import { badOption } from '../errors';
import type { ConnectionLimits } from './engine';

/** Node closes an idle connection this long after the time it advertised, so a client that trusts it meets no reset. */
export const IDLE_GRACE_MS = 1000;

// A Node timer fires at once when its delay does not fit in 31 bits.
export const LARGEST = 2 ** 31 - 1 - IDLE_GRACE_MS;

/** The limits as whole numbers that timers and the addon can hold. */
export function checkLimits(limits: ConnectionLimits): ConnectionLimits {
  const checked = (name: keyof ConnectionLimits, least = 1): number => {
    const value = limits[name];
    if (typeof value === 'number' && value >= least) return Math.min(Math.floor(value), LARGEST);
    throw badOption(`limits.${name} is ${value}. Give it a number from ${least} to Infinity.`);
  };
  const requestTimeoutMs = checked('requestTimeoutMs');
  return {
    head: checked('head'),
    headTimeoutMs: Math.min(checked('headTimeoutMs'), requestTimeoutMs),
    requestTimeoutMs,
    idleTimeoutMs: checked('idleTimeoutMs'),
    sendQueue: checked('sendQueue'),
    sendTimeoutMs: checked('sendTimeoutMs'),
    closeTimeoutMs: checked('closeTimeoutMs', 0),
  };
}

/** How often connections are checked against the time limits, which is also how late a limit may strike. */
export function sweepIntervalMs({ headTimeoutMs, idleTimeoutMs, sendTimeoutMs }: ConnectionLimits): number {
  return Math.max(10, Math.min(1000, Math.floor(Math.min(headTimeoutMs, idleTimeoutMs, sendTimeoutMs) / 4)));
}

/** Sets the limits that Node enforces itself. They are properties because an HTTP/2 server ignores them as options. */
export function applyLimits(server: Server, limits: ConnectionLimits): void {
  Object.assign(server, {
    maxHeaderSize: limits.head,
    headersTimeout: limits.headTimeoutMs,
    requestTimeout: limits.requestTimeoutMs,
    keepAliveTimeout: limits.idleTimeoutMs,
    connectionsCheckingInterval: sweepIntervalMs(limits),
    requireHostHeader: true,
    httpAllowHalfOpen: true,
  });
}
