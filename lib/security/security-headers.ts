import type { IncomingMessage, ServerResponse } from 'node:http';
import type { default as helmet, HelmetOptions } from 'helmet';
import { KEPT_IN_304 } from '../engine/direct-headers';
import { badOption, messageOf } from '../errors';
import type { Context } from '../http/context';
import { type HeaderMap, mergeHeaders, putHeader } from '../http/headers';
import type { HttpResponse } from '../http/response';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import type { Middleware } from '../routing/contracts';
import { addToScope, checkOptionNames, generate, quote } from '../support';

/** Those of helmet: one for each header, which false leaves out. */
export type SecurityHeadersOptions = HelmetOptions;

interface Changes {
  added: HeaderMap;
  removed: string[];
}

function hasComputedValue({ contentSecurityPolicy: policy }: SecurityHeadersOptions): boolean {
  const directives = typeof policy === 'object' ? Object.values(policy.directives ?? {}) : [];
  const values = directives.flatMap((each) => (each && typeof each === 'object' ? [...each] : []));
  return values.some((value) => typeof value === 'function');
}

/** A browser would put the rest in place of those that it stored with the page, whose policy or nonce may differ. */
function forNotModified(headers: HeaderMap): HeaderMap {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => KEPT_IN_304.test(name)));
}

/**
 * Gives a function that adds these headers where a response lacks them. A loop would add them by computed names, and a
 * dozen of those make V8 turn the response's headers into a hash table, which is slower to fill and to send.
 */
function compileAdding(added: HeaderMap): (headers: HeaderMap) => void {
  const scope = {};
  const lines = Object.entries(added).map(([name, value]) => {
    const header = `headers[${quote(name)}]`;
    return `if (${header} === undefined) ${header} = ${addToScope(scope, value)};`;
  });
  return generate(scope, 'headers', lines);
}

/**
 * Adds helmet's headers to every answer. Where several cover a route, the innermost counts.
 *
 * @example
 * new App({ middleware: [new SecurityHeaders({ strictTransportSecurity: { preload: true } })] });
 */
export class SecurityHeaders implements Middleware {
  readonly #helmet: ReturnType<typeof helmet>;
  /** Undefined if a value is computed for each request. */
  readonly #fixed: Changes | undefined;
  readonly #addFixed: ((headers: HeaderMap) => void) | undefined;
  readonly #computed = new WeakMap<Context, Changes>();

  constructor(options: SecurityHeadersOptions = {}) {
    const library = require('helmet') as typeof helmet;
    // helmet has a function for each of its options, and ignores an option that is misspelt.
    const names = Object.keys(library).filter((name) => name !== 'default');
    checkOptionNames('SecurityHeaders', options, names);
    try {
      this.#helmet = library(options);
      this.#fixed = hasComputedValue(options) ? undefined : this.#record({} as IncomingMessage, {});
    } catch (error) {
      throw badOption(`SecurityHeaders: ${messageOf(error)}`);
    }
    this.#addFixed = this.#fixed && compileAdding(this.#fixed.added);
  }

  /** @internal */
  get [TRAITS](): Traits {
    const outerKind = 'security headers';
    if (!(#fixed in this) || !keepsMethods(this, SecurityHeaders)) return { outerKind };
    if (this.#fixed) return { outerKind, directRule: () => [] };
    return { outerKind, cureForDirect: 'Give this route a SecurityHeaders of its own, without a computed value.' };
  }

  /** A nonce must be there before the handler writes the page. */
  before(ctx: Context): void {
    this.#changesFor(ctx);
  }

  after(ctx: Context, response: HttpResponse): void {
    const { added, removed } = this.#changesFor(ctx);
    if (response.status === 304) mergeHeaders(response.headers, forNotModified(added), 'target');
    else if (this.#addFixed) this.#addFixed(response.headers);
    else mergeHeaders(response.headers, added, 'target');
    for (const name of removed) if (name in response.headers) response.removeHeader(name);
  }

  #changesFor(ctx: Context): Changes {
    const known = this.#fixed ?? this.#computed.get(ctx);
    if (known) return known;
    // Express's name for it, which is where functions that were written for helmet look.
    const changes = this.#record(ctx.exchange.request.raw, { locals: ctx.state });
    this.#computed.set(ctx, changes);
    return changes;
  }

  /** Runs helmet on a stand-in for the response, and gives what it did there. */
  #record(request: IncomingMessage, members: object): Changes {
    const changes: Changes = { added: {}, removed: [] };
    const response = {
      ...members,
      setHeader: (name: string, value: string) => putHeader(changes.added, name, value),
      removeHeader: (name: string) => changes.removed.push(name.toLowerCase()),
    };
    this.#helmet(request, response as unknown as ServerResponse, (error) => {
      if (error) throw error;
    });
    return changes;
  }
}
