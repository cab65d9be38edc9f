import type { FastifyReply } from 'fastify';
import { type HeaderMap, tokensOf } from '../http/headers';

/** `no-cache` asks for a check with the origin before each use, which here means running the handler. */
export function forbidsStoring(cacheControl: HeaderMap[string] | undefined): boolean {
  return tokensOf(cacheControl).some((directive) => /^(no-store|no-cache|private)\b/i.test(directive));
}

function textOf(reply: FastifyReply, name: string): string[] {
  // A value on Fastify's reply hides the one on Node's response, and either may be what a plugin meant.
  const values = [reply.getHeader(name), reply.raw.getHeader(name)];
  return values.flatMap((value) => (value === undefined ? [] : String(value)));
}

/** What middleware and plugins have said to caches in the headers of one response, even if it was later overwritten. */
export class Directives {
  forbidStoring = false;
  readonly vary: string[] = [];
  #disregarded: readonly string[] = [];

  note(headers: Partial<HeaderMap> | undefined): void {
    if (!headers) return;
    if (forbidsStoring(headers['cache-control'])) this.forbidStoring = true;
    for (const name of tokensOf(headers.vary)) {
      if (!this.#disregarded.includes(name)) this.vary.push(name);
    }
  }

  noteReply(reply: FastifyReply): void {
    if (!reply.hasHeader('cache-control') && !reply.hasHeader('vary')) return;
    this.note({ 'cache-control': textOf(reply, 'cache-control'), vary: textOf(reply, 'vary') });
  }

  /** From now on these names in `Vary` are the framework's own, which need no further variant. */
  disregard(names: readonly string[]): void {
    this.#disregarded = names;
  }
}
