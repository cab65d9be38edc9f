import { type Condition, valuesOfSubject } from '../../engine/conditions';
import type { DirectAnswer } from '../../engine/static-store';
import type { Context } from '../../http/context';
import { checkHeaders, mergeHeaders } from '../../http/headers';
import { HttpResponse } from '../../http/response';
import type { MiddlewareStack } from '../../pipeline/middleware-stack';
import type { Middleware } from '../../routing/contracts';
import type { Derived } from '../base-cache';
import { addVary } from '../route/directives';
import type { Entry } from '../route/entry';

/** An entry on its way to one of its forms, and the conditions under which the middleware gives that form. */
export interface Form {
  readonly answer: HttpResponse;
  readonly when: readonly Condition[];
}

/**
 * Our own middleware may change an answer by the request's origin and coding. Each such form is derived from the
 * route's entry when a request first needs it, by that middleware's own `after`, so the engine sends what it would.
 */
export class AnswerForms {
  constructor(private readonly stack: MiddlewareStack) {}

  /** The form that this request gets, by the rules of all middleware or of the outer kinds, if the engine can tell. */
  formFor(ctx: Context, entry: Entry, asked: 'all' | 'outer'): Form | undefined {
    const answer = new HttpResponse(entry.body, { status: entry.status });
    mergeHeaders(answer.headers, entry.headers, 'source');
    const stack = this.stack.components.map(({ traits }) => traits);
    const when: Condition[] = [];
    for (const { directRule, traits } of this.stack.components) {
      if (!directRule || (asked === 'outer' && !traits.outerKind)) continue;
      const conditions = directRule({ ctx, answer, stack });
      // A request that had credentials, or a repeated header, says nothing of those that the engine would answer.
      if (!conditions || !this.holdFor(ctx, conditions)) return undefined;
      when.push(...conditions);
    }
    return { answer, when };
  }

  /** Whether the request itself meets these conditions, as the engine reads it. */
  holdFor({ exchange: { request, rawHeaders } }: Context, conditions: readonly Condition[]): boolean {
    return conditions.every(([subject, wanted]) => {
      const values = valuesOfSubject(request.originalUrl, rawHeaders, subject);
      return values.length <= 1 && values[0] === wanted;
    });
  }

  /** `vary` is what the framework added. */
  async finish(
    ctx: Context,
    entry: Entry,
    { answer }: Form,
    vary: readonly string[],
    requests: Pick<DirectAnswer, 'target' | 'when'>,
  ): Promise<Omit<Derived, 'id'>> {
    // First, so that the names are in the order that the request itself got them in.
    addVary(answer.headers, vary);
    for (const { sample } of this.stack.outer.toReversed()) await (sample as Middleware).after!(ctx, answer);
    checkHeaders(answer.headers);
    return {
      entry: { ...entry, headers: answer.headers, body: answer.content as Buffer },
      direct: { ...requests, alsoIn304: this.stack.levelHeaders?.names, vary: [] },
    };
  }
}
