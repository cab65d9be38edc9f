import { type Condition, valuesOfSubject } from '../../engine/conditions';
import type { DirectAnswer } from '../../engine/static-store';
import type { Context } from '../../http/context';
import { checkHeaders, mergeHeaders } from '../../http/headers';
import { HttpResponse } from '../../http/response';
import type { DirectRule } from '../../pipeline/traits';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import type { Middleware } from '../../routing/contracts';
import type { CacheStorage, Stored } from '../base-cache';
import { addVary } from '../route/directives';
import { type Entry } from '../route/entry';
import type { Lookup, Variants } from '../route/variants';

interface Parts {
  stack: MiddlewareStack;
  storage: CacheStorage;
  variants: Variants;
  isPublic: boolean;
  /** Whether the route is static and has no guards, which is known only once its plugins have loaded. */
  isAllowed(): boolean;
}

function holds(target: string, rawHeaders: readonly string[], [subject, wanted]: Condition): boolean {
  const values = valuesOfSubject(target, rawHeaders, subject);
  return values.length <= 1 && values[0] === wanted;
}

/**
 * Gives the engine the answers of one static route, with the conditions under which each is right.
 *
 * Our own middleware may change an answer by the request's origin and coding. Each such form is derived from the
 * route's entry when a request first needs it, by that middleware's own `after`, so the engine sends what it would.
 */
export class DirectAnswers {
  readonly #parts: Parts;
  readonly #rules: readonly DirectRule[];

  constructor(parts: Parts) {
    const { stack, isPublic } = parts;
    const obeyed = stack.components.filter(({ traits }) => !isPublic || traits.outerKind);
    this.#parts = parts;
    this.#rules = obeyed.flatMap(({ directRule }) => directRule ?? []);
  }

  /** Where no middleware has a say, the engine can give the entry as it is. */
  forEntry(lookup: Lookup): Stored['direct'] {
    const when = this.#rules.length === 0 ? this.#conditionsOfVariant(lookup) : undefined;
    const { ctx } = lookup;
    return when && { ...this.#commonTo(ctx), when, vary: this.#parts.variants.varyOf(ctx) };
  }

  /** Stores the form of the entry that this request gets, unless it is there. `vary` is what the framework added. */
  derive(lookup: Lookup, entry: Entry, vary: readonly string[]): Promise<void> | undefined {
    const ofVariant = this.#rules.length > 0 ? this.#conditionsOfVariant(lookup) : undefined;
    if (!ofVariant) return undefined;
    const answer = new HttpResponse(entry.body, { status: entry.status });
    mergeHeaders(answer.headers, entry.headers, 'source');
    const ofMiddleware = this.#conditionsOfMiddleware(lookup, answer);
    if (!ofMiddleware) return undefined;

    const { storage, variants } = this.#parts;
    const { key } = lookup;
    const variant = variants.variantOf(lookup);
    const when = [...ofVariant, ...ofMiddleware];
    const id = JSON.stringify(when);
    if (storage.hasDerived!(key, variant, entry, id)) return undefined;
    const direct = { ...this.#commonTo(lookup.ctx), when, vary: [] };
    return this.#finish(lookup, answer, vary).then(({ headers, content }) => {
      storage.addDerived!(key, variant, entry, { id, entry: { ...entry, headers, body: content as Buffer }, direct });
    });
  }

  #commonTo(ctx: Context): Pick<DirectAnswer, 'target' | 'alsoIn304'> {
    return { target: this.#parts.variants.targetOf(ctx), alsoIn304: this.#parts.stack.levelHeaders?.names };
  }

  #conditionsOfVariant({ ctx, caller }: Lookup): readonly Condition[] | undefined {
    return caller === '' && this.#parts.isAllowed() ? this.#parts.variants.conditionsOf(ctx) : undefined;
  }

  #conditionsOfMiddleware({ ctx }: Lookup, answer: HttpResponse): Condition[] | undefined {
    const stack = this.#parts.stack.components.map(({ traits }) => traits);
    const { rawHeaders } = ctx.exchange;
    const all: Condition[] = [];
    for (const rule of this.#rules) {
      const conditions = rule({ ctx, answer, stack });
      // A request that had credentials, or a repeated header, says nothing of those that the engine would answer.
      if (!conditions?.every((condition) => holds(ctx.exchange.request.originalUrl, rawHeaders, condition)))
        return undefined;
      all.push(...conditions);
    }
    return all;
  }

  async #finish({ ctx }: Lookup, answer: HttpResponse, vary: readonly string[]): Promise<HttpResponse> {
    // First, so that the names are in the order that the request itself got them in.
    addVary(answer.headers, vary);
    for (const { sample } of this.#parts.stack.outer.toReversed()) await (sample as Middleware).after!(ctx, answer);
    checkHeaders(answer.headers);
    return answer;
  }
}
