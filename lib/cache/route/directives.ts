import type { FastifyReply } from 'fastify';
import { type HeaderMap, tokensOf } from '../../http/headers';

/** `no-cache` asks for a check with the origin before each use, which here means running the handler. */
export function forbidsStoring(cacheControl: HeaderMap[string] | undefined, allowsNoCache = false): boolean {
  const forbidding = allowsNoCache ? /^(no-store|private)\b/i : /^(no-store|no-cache|private)\b/i;
  return tokensOf(cacheControl).some((directive) => forbidding.test(directive));
}

function textOf(reply: FastifyReply, name: string): string[] {
  // A value on Fastify's reply hides the one on Node's response, and either may be what a plugin meant.
  const values = [reply.getHeader(name), reply.raw.getHeader(name)];
  return values.flatMap((value) => (value === undefined ? [] : String(value)));
}

/** Adds to `Vary` those of the names that it lacks. */
export function addVary(headers: HeaderMap, names: readonly string[]): void {
  if (names.length === 0) return;
  const all = tokensOf(headers.vary);
  for (const name of names) {
    const isPresent = all.some((each) => each.toLowerCase() === name.toLowerCase());
    if (!isPresent) all.push(name);
  }
  headers.vary = all.join(', ');
}

/** Like `addVary`, for a response whose headers are already on Fastify's reply. */
export function addVaryToReply(reply: FastifyReply, names: readonly string[]): void {
  if (names.length === 0) return;
  const headers: HeaderMap = {};
  addVary(headers, [...tokensOf(textOf(reply, 'vary')), ...names]);
  reply.header('vary', headers.vary);
}

/** What middleware and plugins have said to caches in the headers of one response, even if it was later overwritten. */
export class Directives {
  forbidStoring = false;
  setsCookie = false;
  readonly vary: string[] = [];

  constructor(private readonly allowsNoCache = false) {}

  note(headers: Partial<HeaderMap> | undefined): void {
    if (!headers) return;
    if (forbidsStoring(headers['cache-control'], this.allowsNoCache)) this.forbidStoring = true;
    if (headers['set-cookie'] !== undefined) this.setsCookie = true;
    this.vary.push(...tokensOf(headers.vary));
  }

  noteReply(reply: FastifyReply | undefined): void {
    if (!reply) return;
    if (reply.hasHeader('set-cookie')) this.setsCookie = true;
    if (!reply.hasHeader('cache-control') && !reply.hasHeader('vary')) return;
    this.note({ 'cache-control': textOf(reply, 'cache-control'), vary: textOf(reply, 'vary') });
  }
}
