import { hash, timingSafeEqual } from 'node:crypto';
import type { Context } from '../http/context';

/** What follows the scheme in `Authorization`, or undefined if the header is missing or has another scheme. `scheme` is lower case. */
export function credentialsOf(ctx: Context, scheme: string): string | undefined {
  const header = ctx.request.headers.authorization;
  if (header?.charCodeAt(scheme.length) !== 0x20 || header.slice(0, scheme.length).toLowerCase() !== scheme)
    return undefined;
  return header.slice(scheme.length + 1).trimStart();
}

export function digestOf(secret: string): Buffer {
  return hash('sha256', secret, 'buffer');
}

/** Compares two secrets in a time that tells nothing of where they differ. An empty or unset one matches nothing. */
export function safeEqual(a: string, b: string): boolean {
  if (!a?.length || !b?.length) return false;
  return timingSafeEqual(digestOf(a), digestOf(b));
}
