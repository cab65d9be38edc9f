import type { Condition } from '../../engine/conditions';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import type { CacheStorage, Stored } from '../base-cache';
import type { Entry } from '../route/entry';
import type { Lookup, Variants } from '../route/variants';
import { AnswerForms } from './answer-forms';
import { RememberedCallers } from './remembered-callers';

interface Parts {
  stack: MiddlewareStack;
  storage: CacheStorage;
  variants: Variants;
  isPublic: boolean;
  /** Whether the route is static and has no guards, which is known only once its plugins have loaded. */
  isAllowed(): boolean;
}

/** Gives the engine the answers of one static route, with the conditions under which each is right. */
export class DirectAnswers {
  readonly #parts: Parts;
  readonly #hasRules: boolean;
  readonly #forms: AnswerForms;
  readonly #callers: RememberedCallers;

  constructor(parts: Parts) {
    const { stack, storage, variants, isPublic } = parts;
    this.#parts = parts;
    this.#hasRules = stack.components.some(({ directRule, traits }) => directRule && (!isPublic || traits.outerKind));
    this.#forms = new AnswerForms(stack);
    this.#callers = new RememberedCallers(storage, variants, this.#forms);
  }

  /** Where no middleware has a say, the engine can give the entry as it is. */
  forEntry(lookup: Lookup): Stored['direct'] {
    const when = this.#hasRules ? undefined : this.#conditionsOfVariant(lookup);
    const { stack, variants } = this.#parts;
    const { ctx } = lookup;
    return (
      when && { target: variants.targetOf(ctx), alsoIn304: stack.levelHeaders?.names, when, vary: variants.varyOf(ctx) }
    );
  }

  /** Stores the form of the entry that this request gets, unless it is there. `vary` is what the framework added. */
  derive(lookup: Lookup, entry: Entry, vary: readonly string[]): Promise<void> | undefined {
    const { storage, variants, isPublic } = this.#parts;
    const { ctx, key, reads } = lookup;
    // The guards may let a HEAD by that they would refuse as a GET.
    if (reads.acceptance?.isGiven)
      return ctx.request.method === 'GET' ? this.#callers.remember(lookup, entry, vary) : undefined;
    const ofVariant = this.#hasRules ? this.#conditionsOfVariant(lookup) : undefined;
    const form = ofVariant && this.#forms.formFor(ctx, entry, isPublic ? 'outer' : 'all');
    if (!form) return undefined;

    const variant = variants.variantOf(lookup);
    const when = [...ofVariant, ...form.when];
    const id = JSON.stringify(when);
    if (storage.hasDerived!(key, variant, entry, id)) return undefined;
    const finished = this.#forms.finish(ctx, entry, form, vary, { target: variants.targetOf(ctx), when });
    return finished.then((derived) => storage.addDerived!(key, variant, entry, { id, ...derived }));
  }

  #conditionsOfVariant({ ctx, caller }: Lookup): readonly Condition[] | undefined {
    return caller === '' && this.#parts.isAllowed() ? this.#parts.variants.conditionsOf(ctx) : undefined;
  }
}
