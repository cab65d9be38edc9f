import type { FastifyRequest } from 'fastify';
import { PermissionDenied } from '../errors';
import type { Traits } from '../pipeline/traits';

/** A proxy's word counts without `trustProxy` too, since believing it can only refuse a page. */
function cameOverTls({ protocol, headers }: FastifyRequest): boolean {
  if (protocol === 'https') return true;
  const forwardedProto = String(headers['x-forwarded-proto'] ?? '');
  return /^(https|wss)\b/i.test(forwardedProto) || /\bproto="?(https|wss)\b/i.test(headers.forwarded ?? '');
}

/** An `https` page passes on a plain connection, which is how a proxy that ends TLS in silence delivers it. */
function isOwnOrigin(origin: string, request: FastifyRequest): boolean {
  if (!URL.canParse(origin)) return false;
  const { protocol, host } = new URL(origin);
  return host === request.host.toLowerCase() && (protocol === 'https:' || !cameOverTls(request));
}

/** Browsers apply no CORS to WebSockets, yet send the user's cookies, so any site could otherwise connect as that user. */
export function checkOrigin(request: FastifyRequest, cors: Traits | undefined): void {
  const { origin, cookie, authorization } = request.headers;
  const hasCredentials = cookie !== undefined || /^basic /i.test(authorization ?? '');
  if (origin === undefined || !hasCredentials) return;
  if (isOwnOrigin(origin, request) || cors?.allowsCredentialsFrom?.(origin)) return;
  throw new PermissionDenied('A page of another origin may connect with cookies only if Cors allows it credentials.');
}
