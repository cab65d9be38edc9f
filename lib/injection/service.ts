import type { Context } from '../http/context';
import { throwIfRefusal } from '../http/refusal';
import { after, isThenable, type MaybePromise } from '../support';
import type { ProviderDefinition } from './definition';
import type { OnStart, OnStop } from './provider';

export type Managed = Partial<OnStart & OnStop> | null | undefined;

/** A value in a box, so that a service with a `then` method (a query builder, say) is not taken for a promise. */
export interface Built {
  readonly value: unknown;
}

/** A provider with its dependencies resolved: one node of an app's graph. */
export class Service {
  /** Whether it can only be built during a request. */
  readonly perRequest: boolean;
  /** A singleton's value, once the app has started. */
  built: Built | undefined;
  /** These see each instance before anything else does. */
  readonly onBuilt: ((value: object | undefined) => void)[] = [];

  constructor(
    readonly definition: ProviderDefinition,
    readonly dependencies: readonly Service[],
  ) {
    this.perRequest = definition.scope === 'request' || dependencies.some((service) => service.perRequest);
  }

  make(values: unknown[]): MaybePromise<Built> {
    const box = (value: unknown): Built => {
      if (this.definition.isUnmanaged) return { value };
      for (const listener of this.onBuilt) listener(value as object | undefined);
      return { value };
    };
    const made = this.definition.make(values);
    return this.definition.awaited ? after(made, box) : box(made);
  }

  /** Its value outside a request. A container builds on demand, so what it makes need not have been built at start. */
  current(): Built | undefined {
    if (this.built || !this.definition.isFromContainer) return this.built;
    const dependencies = this.dependencies.map((service) => service.current());
    if (dependencies.includes(undefined)) return undefined;
    return this.make(dependencies.map((built) => built!.value)) as Built;
  }

  resolve(ctx: Context): MaybePromise<Built> {
    if (this.built) return this.built;
    if (this.definition.scope === 'transient') return this.#build(ctx);
    const { exchange } = ctx;
    exchange.services ??= new Map();
    const known = exchange.services.get(this) as MaybePromise<Built> | undefined;
    if (known) {
      exchange.watcher?.readService(this);
      return known;
    }
    const built = this.#build(ctx);
    exchange.services.set(this, built);
    return built;
  }

  /** `values` are those of the first dependencies, when this goes on after waiting for one. */
  #build(ctx: Context, values: unknown[] = []): MaybePromise<Built> {
    while (values.length < this.dependencies.length) {
      const built = this.dependencies[values.length]!.resolve(ctx);
      if (isThenable(built)) return after(built, ({ value }) => this.#build(ctx, [...values, value]));
      values.push(built.value);
    }
    if (this.definition.isUnmanaged) return this.make(values);
    return after(this.make(values), (built) => {
      // A factory may be what checks the caller.
      throwIfRefusal(built.value);
      const { onStop } = this.definition;
      if (onStop) ctx.exchange.addCleanup(() => onStop(built.value));
      return startForRequest(built, ctx);
    });
  }
}

/** What has been started and not yet stopped. A factory that only picks one of these does not come to own it. */
export const running = new WeakSet<object>();

function startForRequest(built: Built, ctx: Context): MaybePromise<Built> {
  const instance = built.value as Managed;
  if ((!instance?.onStart && !instance?.onStop) || running.has(instance)) return built;
  return after(instance.onStart?.(), () => {
    running.add(instance);
    ctx.exchange.addCleanup(() => {
      running.delete(instance);
      return instance.onStop?.();
    });
    return built;
  });
}

/** The current request's `Context`, for request-scoped services. */
export class ContextService extends Service {
  constructor() {
    super({ name: 'Context', scope: 'request', dependencies: () => [], make: () => undefined, awaited: false }, []);
  }

  override resolve(ctx: Context): Built {
    return { value: ctx };
  }
}
