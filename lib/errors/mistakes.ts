import { inspect } from 'node:util';
import { ImproperlyConfigured } from './exceptions';

/** Every code is listed in docs/error-codes.md. */
export function misconfigured(code: `FW_${string}`, message: string, cause?: unknown): ImproperlyConfigured {
  return new ImproperlyConfigured(message, cause === undefined ? { code } : { code, cause });
}

export function badOption(message: string, cause?: unknown): ImproperlyConfigured {
  return misconfigured('FW_BAD_OPTION', message, cause);
}

export function messageOf(error: unknown): string {
  const message = (error as Error | undefined)?.message;
  if (typeof message === 'string') return message;
  // An object with no prototype cannot be made a string.
  return typeof error === 'object' && error !== null && !('toString' in error) ? inspect(error) : String(error);
}
