import type { Failure } from './error';
import type { RetryPolicy } from './options';

/** Any status but 410 is worth a retry, since a receiver that is being deployed answers 404 or 401 for a while. */
export function isRetryable({ reason }: Failure): boolean {
  return reason === 'status' || reason === 'connection' || reason === 'timeout';
}

/** `Retry-After` is seconds or a date (RFC 9110, 10.2.3). */
export function retryAfterMs(header: string | undefined, now: number): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return ms > 0 ? ms : undefined;
}

/** The wait after so many failed attempts. The jitter keeps deliveries that failed together from returning together. */
export function delayAfter(attempts: number, { delayMs, maxDelayMs }: RetryPolicy, askedMs = 0): number {
  const full = Math.min(delayMs * 2 ** (attempts - 1), maxDelayMs);
  return Math.ceil(Math.min(Math.max(full * (1 - Math.random() / 2), askedMs), maxDelayMs));
}
