import { inspect } from 'node:util';
import { ownFramesOf, setFrames } from './blame';
import { ImproperlyConfigured } from './exceptions';
import { showUncaughtMistakes } from './uncaught';

/** They can still be read, but say nothing to someone who prints a mistake. */
const HTTP_MEMBERS = ['status', 'detail', 'headers', 'extra', 'response', 'name'];

/** Every code is listed in docs/error-codes.md. The error's trace holds only the app's own lines. */
export function misconfigured(code: `FW_${string}`, message: string, cause?: unknown): ImproperlyConfigured {
  const mistake = new ImproperlyConfigured(message, cause === undefined ? { code } : { code, cause });
  for (const member of HTTP_MEMBERS) Object.defineProperty(mistake, member, { enumerable: false });
  setFrames(mistake, ownFramesOf(mistake));
  showUncaughtMistakes();
  return mistake;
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
