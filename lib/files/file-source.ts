import type { BaseCache } from '../cache/base-cache';
import { Cache } from '../cache/route/decorator';
import { type Fill, SOURCE, type Source, type SourcePolicy } from '../cache/route/source';
import type { StaticCache } from '../cache/static/static-cache';
import { hasOtherCondition } from '../engine/direct-answer';
import type { Context } from '../http/context';

/** What `StaticFiles` tells its cache, and learns from it. */
export class FileSource implements Source {
  readonly #fills = new WeakMap<Context, Fill>();

  /** Caches the routes of a controller, with this as their source. */
  attach(controller: new () => object, cache: BaseCache | typeof StaticCache): void {
    const policy: SourcePolicy = { [SOURCE]: this, ignoreQuery: true };
    Cache(cache, policy)(controller);
  }

  allowsStoredAnswer(ctx: Context): boolean {
    return !hasOtherCondition(ctx.exchange.request.headers);
  }

  beginFill(ctx: Context, fill: Fill): void {
    this.#fills.set(ctx, fill);
  }

  /** Undefined unless the answer to this request is to be stored. */
  fillOf(ctx: Context): Fill | undefined {
    return this.#fills.get(ctx);
  }
}
