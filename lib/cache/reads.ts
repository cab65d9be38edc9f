import type { Context } from '../http/context';
import type { Watcher } from '../http/exchange';
import { isHeaderName } from './options';

export interface ReadRules {
  /** Whether callers have their own variants, which makes it safe to read `ctx.user` and `ctx.auth`. */
  byCaller: boolean;
  /** Whether middleware may have left something of this caller's in `ctx.state`. */
  afterMiddleware: boolean;
}

/** What one run of a handler read through `ctx` that the key does not cover. */
export class Reads implements Watcher {
  /** Their values can make variants. */
  readonly headers = new Set<string>();
  /** The first thing read for which there can be no variant. */
  personal: string | undefined;
  readonly #rules: ReadRules;
  readonly #earlierServices: ReadonlySet<object>;

  constructor(ctx: Context, rules: ReadRules) {
    this.#rules = rules;
    this.#earlierServices = new Set(ctx.exchange.services?.keys());
  }

  readHeader(name: string): void {
    // Node's header names are lower case, so any other is a probe such as `toJSON`.
    if (isHeaderName(name) && name === name.toLowerCase() && name !== 'then') this.headers.add(name);
  }

  readPersonal(what: Parameters<Watcher['readPersonal']>[0]): void {
    if (what === 'the caller' && this.#rules.byCaller) return;
    if (what === 'ctx.state' && !this.#rules.afterMiddleware) return;
    this.personal ??= what;
  }

  readService(service: object): void {
    if (this.#earlierServices.has(service)) this.personal ??= 'a request-scoped service that middleware has used';
  }
}
