import type { DirectAnswer } from '../engine/static-store';
import type { Context } from '../http/context';
import { originForm } from '../http/target';
import type { Input } from '../input/describe';
import { keyOfTarget, normalKey } from './keys';
import type { CachePolicy } from './options';

const MAX_HEADERS = 16;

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
  readonly #policy: CachePolicy;
  readonly #routePath: string;
  readonly #cookies: string[];
  #headers: string[] = [];

  constructor(policy: CachePolicy, isPublic: boolean, routePath: string, inputs: readonly Input[]) {
    this.#policy = policy;
    this.#routePath = routePath;
    this.personal = !policy.shared && !policy.key;
    this.byCaller = this.personal && !isPublic;
    const declared = (source: string): string[] =>
      inputs.flatMap((input) => (this.personal && input.kind === 'value' && input.source === source ? input.name : []));
    this.#cookies = declared('cookie');
    this.#add([...(policy.varyHeaders ?? []), ...declared('header'), ...(this.byCaller ? ['authorization'] : [])]);
  }

  /** Adds headers that an answer turned out to depend on. False if there can be no variant for them. */
  learn(names: readonly string[]): boolean {
    const unknown = names.filter((name) => !this.#headers.includes(name.toLowerCase()));
    if (unknown.length === 0) return true;
    if (unknown.includes('*') || this.#headers.length + unknown.length > MAX_HEADERS) return false;
    this.#add(unknown);
    return true;
  }

  /** The URL, or what the key function gives. Spellings share a key, but the handler may have seen which one it got. */
  spellingOf(ctx: Context): string {
    if (!this.#policy.key) return ctx.exchange.request.originalUrl;
    const key: unknown = this.#policy.key(ctx);
    if (typeof key === 'string') return key;
    throw new TypeError(`The cache's key function gave ${typeof key} for ${this.#routePath}. It must give a string.`);
  }

  keyOf(spelling: string): string {
    return this.#policy.key ? normalKey(spelling.toWellFormed()) : keyOfTarget(originForm(spelling));
  }

  variantOf(ctx: Context, spelling: string, caller: string): string {
    const { headers } = ctx.exchange.request;
    const parts: unknown[] = [this.#policy.key ? [this.#routePath, spelling] : spelling, caller];
    for (const name of this.#headers) parts.push(name, headers[name]);
    for (const name of this.#cookies) parts.push(`cookie ${name}`, ctx.request.unwatchedCookies[name]);
    return JSON.stringify(parts);
  }

  /** The same variant in terms that the engine can test, if it has any. */
  conditionsOf(ctx: Context): DirectAnswer['when'] | undefined {
    const { headers } = ctx.exchange.request;
    const names = new Set([...this.#headers, ...(this.#cookies.length > 0 ? ['cookie'] : [])]);
    const when = [...names].map((name) => [name, Object.hasOwn(headers, name) ? headers[name] : undefined] as const);
    return this.#policy.key || when.some(([, value]) => Array.isArray(value))
      ? undefined
      : (when as DirectAnswer['when']);
  }

  #add(names: readonly string[]): void {
    this.#headers = [...new Set([...this.#headers, ...names.map((name) => name.toLowerCase())])].sort();
  }
}
