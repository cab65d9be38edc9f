import { hash } from 'node:crypto';
import type { Condition } from '../../engine/conditions';
import type { CacheStorage } from '../base-cache';
import type { Entry } from '../route/entry';
import type { Lookup, Variants } from '../route/variants';
import type { AnswerForms } from './answer-forms';

/**
 * For `recheckAfter`. Once the guards have accepted a request, it gives the engine a pass: for a short time, a request
 * with the same URL and the same headers that the guards read gets a stored form of the entry.
 */
export class RememberedCallers {
  #hasWarned = false;

  constructor(
    private readonly storage: CacheStorage,
    private readonly variants: Variants,
    private readonly forms: AnswerForms,
  ) {}

  /** `vary` is what the framework added. */
  async remember(lookup: Lookup, entry: Entry, vary: readonly string[]): Promise<void> {
    const { storage, variants, forms } = this;
    const { ctx, key, reads } = lookup;
    const acceptance = reads.acceptance!;
    if (acceptance.problem) return this.#warn(lookup, acceptance.problem);
    const ofVariant = variants.headerConditionsOf(ctx);
    const form = forms.formFor(ctx, entry, 'outer');
    if (!ofVariant || !form) return;
    const { headers, originalUrl: target } = ctx.exchange.request;
    const ofGuards = [...acceptance.headers].sort().map((name) => [name, headers[name]] as Condition);
    const isNew = ([name, value]: Condition): boolean =>
      !ofVariant.some((known) => known[0] === name && known[1] === value);
    const when = [...ofVariant, ...ofGuards.filter(isNew), ...form.when];
    if (!forms.holdFor(ctx, when)) return;

    const variant = variants.variantOf(lookup);
    const id = hash('sha1', JSON.stringify([form.when, vary]), 'base64url');
    if (!storage.hasDerived!(key, variant, entry, id)) {
      // With no target, only a pass leads to it.
      const derived = await forms.finish(ctx, entry, form, vary, { target: '', when: [] });
      storage.addDerived!(key, variant, entry, { id, ...derived });
    }
    // The app may have signed the caller out while the guards ran. An older entry shows that it has not invalidated it.
    const mayBeRevoked = entry.storedAt >= acceptance.beganAt && storage.lastInvalidation() !== acceptance.invalidation;
    if (!mayBeRevoked) storage.addPass!(key, entry, id, { target, when, ttlMs: acceptance.leftMs });
  }

  #warn({ ctx }: Lookup, problem: string): void {
    if (this.#hasWarned) return;
    this.#hasWarned = true;
    const reason = `because ${problem}, which the engine cannot repeat`;
    ctx.log.warn(`The guards of GET ${ctx.handler.path} run for each request in spite of recheckAfter, ${reason}.`);
  }
}
