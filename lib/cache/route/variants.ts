import { hash } from 'node:crypto';
import { keptQueryCondition } from '../../engine/conditions';
import type { DirectAnswer } from '../../engine/static-store';
import type { Context } from '../../http/context';
import { withoutIgnored, withoutQuery } from '../../http/ignored-query';
import { originForm } from '../../http/target';
import type { Input } from '../../input/describe';
import { hostConditions, hostNameOf } from './host';
import { keyOfTarget, normalKey } from '../keys';
import { type CachePolicy, ignoredBy } from '../options';
import type { Reads } from './reads';

/** Of headers, and again of cookies, for one route. */
const MAX_NAMES = 16;

/** One request to a cached route. */
export interface Lookup {
  readonly ctx: Context;
  readonly reads: Reads;
  /** What `spellingOf` gave. */
  readonly spelling: string;
  readonly key: string;
  /** What `callerOf` gave, or nothing where callers share answers. */
  readonly caller: string;
  readonly tags: readonly string[];
  /** Whether its entry is one caller's own, on a route with `recheckAfter`. */
  readonly isPersonal: boolean;
}

function union(known: readonly string[], added: readonly string[]): readonly string[] {
  return added.every((name) => known.includes(name)) ? known : [...new Set([...known, ...added])].sort();
}

function lowerCase(names: readonly string[]): string[] {
  return names.map((name) => name.toLowerCase());
}

/**
 * Tells apart the answers that one route gives under one key.
 *
 * A variant spells out the names as well as the values that it depends on. A process that has not yet learnt of a
 * name therefore misses, and never finds an answer that was meant for another value.
 */
export class Variants {
  /** Whether what the handler reads, and who calls, matter at all. */
  readonly personal: boolean;
  /** Whether each caller has its own variant. */
  readonly byCaller: boolean;
  readonly byCookieHeader: boolean;
  /** The query parameters that are no part of the key. */
  readonly ignored: readonly string[];
  /** Set once the app has read one of those, or the whole URL. Each URL then has its own variant. */
  byWholeUrl = false;
  readonly #policy: CachePolicy;
  readonly #routePath: string;
  /** The headers that the app has declared, read, or named in `Vary`. */
  #named: readonly string[];
  /** Those, and `Authorization` where each caller has its own variant. */
  #headers: readonly string[];
  #cookies: readonly string[];

  constructor(policy: CachePolicy, isPublic: boolean, routePath: string, inputs: readonly Input[]) {
    this.#policy = policy;
    this.#routePath = routePath;
    this.ignored = policy.key ? [] : ignoredBy(policy);
    this.personal = !policy.shared && !policy.key;
    this.byCaller = this.personal && !isPublic;
    const declared = (source: string): string[] =>
      inputs.flatMap((input) => (this.personal && input.kind === 'value' && input.source === source ? input.name : []));
    this.#cookies = union([], declared('cookie'));
    this.#named = union([], lowerCase([...(policy.varyHeaders ?? []), ...declared('header')]));
    this.byCookieHeader = this.#named.includes('cookie');
    this.#headers = union(this.#named, this.byCaller ? ['authorization'] : []);
  }

  /** Adds what was read, and what a `Vary` names. False if there can be no variant for them. */
  learn(reads: Reads, vary: readonly string[]): boolean {
    if (vary.includes('*')) return false;
    const named = union(this.#named, [...reads.headers.keys(), ...lowerCase(vary)]);
    const headers = union(this.#headers, named);
    const cookies = union(this.#cookies, [...reads.cookies]);
    if (headers !== this.#headers && headers.length > MAX_NAMES) return false;
    if (cookies !== this.#cookies && cookies.length > MAX_NAMES) return false;
    this.#named = named;
    this.#headers = headers;
    this.#cookies = cookies;
    this.byWholeUrl ||= reads.ofIgnoredQuery !== undefined;
    return true;
  }

  /** The URL less what is ignored, or what the key function gives. Spellings share a key, but the handler may have seen which one it got. */
  spellingOf(ctx: Context): string {
    if (!this.#policy.key) return withoutIgnored(ctx.exchange.request.originalUrl, this.ignored);
    const key: unknown = this.#policy.key(ctx);
    if (typeof key === 'string') return key;
    throw new TypeError(`The cache's key function gave ${typeof key} for ${this.#routePath}. It must give a string.`);
  }

  /** With the query as it was sent. */
  keyOf(spelling: string): string {
    return this.#policy.key ? normalKey(spelling.toWellFormed()) : keyOfTarget(originForm(spelling));
  }

  variantOf({ ctx, reads, spelling, caller, tags, isPersonal }: Lookup): string {
    const { request } = ctx.exchange;
    const { headers } = request;
    const parts: unknown[] = [this.#policy.key ? [this.#routePath, spelling] : spelling, hostNameOf(request), caller];
    for (const name of this.#headers) {
      parts.push(name, headers[name]);
      const wasChanged = reads.headers.has(name) && reads.headers.get(name) !== headers[name];
      if (wasChanged) parts.push({ was: reads.headers.get(name) });
      // The header counts only from a trusted proxy, so its value alone does not settle the protocol.
      if (name === 'x-forwarded-proto') parts.push(request.protocol);
    }
    for (const name of this.#cookies) parts.push(`cookie ${name}`, ctx.request.unwatchedCookies[name]);
    if (this.byWholeUrl) parts.push({ url: request.originalUrl });
    if (tags.length > 0) parts.push({ tags });
    // There may be very many of these, and a token makes each long.
    return isPersonal ? hash('sha256', JSON.stringify(parts), 'base64url') : JSON.stringify(parts);
  }

  /** The same variant in terms that the engine can test, if it has any. */
  conditionsOf(ctx: Context): DirectAnswer['when'] | undefined {
    const ofHeaders = this.headerConditionsOf(ctx);
    if (!ofHeaders || !this.#ignoresAny) return ofHeaders;
    return [keptQueryCondition(ctx.exchange.request.originalUrl, this.ignored), ...ofHeaders];
  }

  /** The same for one exact URL. */
  headerConditionsOf({ exchange }: Context): DirectAnswer['when'] | undefined {
    const { request } = exchange;
    const { headers } = request;
    const names = this.#withCookie(this.#headers);
    const when = names.map((name) => [name, Object.hasOwn(headers, name) ? headers[name] : undefined] as const);
    if (this.#policy.key || when.some(([, value]) => Array.isArray(value))) return undefined;
    return [...(when as DirectAnswer['when']), ...hostConditions(exchange)];
  }

  /** The target that goes with those conditions. */
  targetOf({ exchange: { request } }: Context): string {
    return this.#ignoresAny ? withoutQuery(request.originalUrl) : request.originalUrl;
  }

  /** What caches further on must tell requests apart by. The host is part of their key already. */
  varyOf({ exchange: { request } }: Context): string[] {
    // Where nothing reads `Authorization`, the answer to a request without it is right for everyone.
    const names = request.headers.authorization === undefined ? this.#named : this.#headers;
    return this.#withCookie(names).filter((name) => name !== 'host' && !name.startsWith(':'));
  }

  get #ignoresAny(): boolean {
    return this.ignored.length > 0 && !this.byWholeUrl;
  }

  #withCookie(names: readonly string[]): readonly string[] {
    return this.#cookies.length > 0 ? union(names, ['cookie']) : names;
  }
}
