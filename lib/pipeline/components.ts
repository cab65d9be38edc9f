import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import type { RouteInfo } from '../http/route-info';
import type { Managed, Service } from '../injection/service';
import type { Middleware } from '../routing/contracts';
import type { Level } from '../routing/level';
import { after, type Class, isClass, type MaybePromise } from '../support';
import { type DirectRule, type Traits, traitsOf } from './traits';

const METHODS = {
  middleware: ['before', 'after'],
  interceptors: ['intercept'],
  permissions: ['hasPermission'],
} as const;

const ALL_METHODS = Object.values(METHODS).flat();

export type ComponentKind = keyof typeof METHODS;

/** The part of `Wiring` that a component uses. */
interface Services {
  component(type: Class, level: Level): Service;
  manage(instance: object): void;
}

type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/** Stands for an instance, which the CLI and OpenAPI may not build. Any use throws, where a prototype would give undefined. */
function missingInstance(): object {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  return proxy;
}

function applies(middleware: Middleware, route: RouteInfo, self: object = middleware): boolean {
  return Boolean(middleware.appliesTo?.call(self, route) ?? true);
}

function hasOnStart({ built, dependencies }: Service): boolean {
  return (built?.value as Managed)?.onStart !== undefined || dependencies.some(hasOnStart);
}

/** A middleware, interceptor or permission, whether it was given as a function, an object or a class. */
export class Component<T extends object> {
  readonly name: string;
  readonly level: Level;
  readonly #kind: ComponentKind;
  readonly #given: object;
  readonly #service: Service | undefined;
  /** The routes that its `appliesTo` turned down. */
  readonly #leftOut: RouteInfo[] = [];
  /** Its own service, and those that it has asked for. */
  readonly #services: Service[] = [];
  #traits: Traits | undefined;

  constructor(kind: ComponentKind, entry: unknown, level: Level, wiring: Services, name?: string) {
    this.#kind = kind;
    this.level = level;
    const serviceOf = (type: Class): Service => {
      const service = wiring.component(type, level);
      this.#services.push(service);
      return service;
    };
    if (isClass(entry)) {
      this.#service = serviceOf(entry);
      this.#given = (this.#service.definition.type ?? entry).prototype;
      this.name = entry.name;
    } else if (typeof entry === 'function' && !ALL_METHODS.some((method) => method in entry)) {
      // Called with a context alone, it would never get its `next`.
      if (kind === 'middleware' && entry.length > 1)
        throw this.#refusal(`the function ${entry.name || '(anonymous)'}, which takes more than (ctx)`);
      this.#given = { ...entry, [METHODS[kind][0]]: entry };
      this.name = entry.name || 'a function';
    } else {
      if (Object(entry) !== entry) throw this.#refusal(`${String(entry)} (which points to a circular import)`);
      const given = entry as Managed & object;
      this.#given = traitsOf(given).wire?.(serviceOf) ?? given;
      const named = typeof given === 'function' ? (given as Class) : given.constructor;
      this.name = name ?? (named?.name.replace(/^Object$/, '') || 'an object');
      if (given.onStart ?? given.onStop) wiring.manage(given);
    }
  }

  get isBuilt(): boolean {
    return !this.#service || this.#service.built !== undefined;
  }

  /** The object itself, or the prototype of a class that has not been built. */
  get sample(): T {
    return (this.#service?.built?.value ?? this.#given) as T;
  }

  get traits(): Traits {
    if (this.#traits) return this.#traits;
    const traits = traitsOf(this.sample);
    // They may change when a singleton is built.
    const isFinal = this.#services.every(({ built, definition }) => built ?? definition.scope !== 'singleton');
    if (isFinal) this.#traits = traits;
    return traits;
  }

  get directRule(): DirectRule | undefined {
    return this.isBuilt ? this.traits.directRule : undefined;
  }

  /** Whether it can only be a permission, although it may be listed as middleware. */
  get isPermission(): boolean {
    return this.#has(METHODS.permissions) && !this.#has(METHODS.middleware);
  }

  /** A class that is built for each request never does, since its instances may have guards of their own as fields. */
  get yieldsToPublic(): boolean {
    return this.#isBuiltOnce && this.traits.yieldsToPublic?.(this.sample) === true;
  }

  /** Undefined if only an instance can tell, and there is none yet. Each request's instance is then asked. */
  appliesTo(route: RouteInfo): boolean | undefined {
    if (this.isBuilt) {
      const answer = applies(this.sample as Middleware, route);
      if (!answer && this.#dependsOnStart) this.#leftOut.push(route);
      return answer;
    }
    if (!this.#isBuiltOnce && 'appliesTo' in this.sample) return undefined;
    try {
      return applies(this.sample as Middleware, route, missingInstance());
    } catch {
      return undefined;
    }
  }

  /** Routes are compiled before services start, so an `appliesTo` that depends on an `onStart` has left routes open. */
  confirmRoutesLeftOut(): void {
    const route = this.#leftOut.splice(0).find((each) => applies(this.sample as Middleware, each));
    if (!route) return;
    throw misconfigured(
      'FW_BAD_MIDDLEWARE',
      `${this.name}.appliesTo turned ${route.path} down before services had started, and accepts it now.\n` +
        'Set what it reads in the constructor, or decide in before().',
    );
  }

  /** Once singletons are built: the method bound to its object, or undefined if the object has none. */
  method<Args extends unknown[], Result>(
    name: keyof T & string,
  ): ((ctx: Context, ...args: Args) => MaybePromise<Result>) | undefined {
    const service = this.#service;
    const sample = this.sample as Methods;
    const fitsItsList = this.#has(METHODS[this.#kind]) || (this.#kind === 'middleware' && this.isPermission);
    if (!fitsItsList) throw this.#refusal(`${this.name}, which has no such method`);
    if (!service || service.built) return sample[name]?.bind(sample) as never;
    const mayOptOut = this.#kind === 'middleware';
    const toGoOn = name === 'hasPermission' ? true : undefined;
    return (ctx, ...args) =>
      after(service.resolve(ctx), ({ value }) => {
        if (mayOptOut && !applies(value as Middleware, ctx.handler)) return toGoOn as Result;
        // A request's instance may have the method as a field, which the prototype does not show.
        return (value as Methods)[name]?.(ctx, ...args) as Result;
      });
  }

  get #isBuiltOnce(): boolean {
    return (this.#service?.definition.scope ?? 'singleton') === 'singleton';
  }

  get #dependsOnStart(): boolean {
    return 'onStart' in this.sample || (this.#service?.dependencies.some(hasOnStart) ?? false);
  }

  #has(methods: readonly string[]): boolean {
    return methods.some((name) => typeof (this.sample as Methods)[name] === 'function');
  }

  #refusal(what: string): Error {
    const methods = METHODS[this.#kind].map((name) => `${name}()`).join(' or ');
    return misconfigured(
      'FW_BAD_MIDDLEWARE',
      `The ${this.#kind} of ${this.level.label} include ${what}.\nGive a function of (ctx), or an object or class with ${methods}.`,
    );
  }
}
