import type { DependencyContainer } from 'tsyringe';
import { Context } from '../http/context';
import { type Class, lineage } from '../support';
import { isInjectable, markedInjectable } from './decorators';
import { classDefinition, type ProviderDefinition } from './definition';
import { constructorDependencies, type Dependency } from './dependencies';
import type { Binding, Injector } from './injector';
import { type Token, tokenName } from './provider';
import {
  classRegistration,
  type Delayed,
  hasTsyringeDecorator,
  isShared,
  type Registration,
  registrationsOf,
  resolveParameter,
  resolveRegistration,
  valueRegistration,
  viewOf,
} from './tsyringe';

/** What a bridge needs from the app's graph. */
export interface BridgeHost {
  /** That of the app which has the `container` option. */
  readonly injector: Injector;
  /** A test's overrides. */
  readonly replacements: ReadonlyMap<Token, ProviderDefinition>;
  /** Has it checked at start, and built then if it is a singleton, although nothing waits for it. */
  list(binding: Binding): void;
  /** Whether what the app gives for it is an override, or is made from one. */
  isReplaced(dependency: Dependency): boolean;
}

/** One thing that the container follows a parameter to: a registration of its own, or else a value from the app. */
interface Step {
  dependency: Dependency;
  registration?: Registration;
  isDelayed: boolean;
}

/**
 * Lets a user's tsyringe container build what no level provides. The container does the building. This reads ahead
 * what it will need, so that the graph can check that, and hands it the values that only the app has.
 */
export class ContainerBridge {
  readonly #container: DependencyContainer;
  readonly #host: BridgeHost;
  readonly #bindings = new Map<Registration, Binding>();
  /** For the classes that the container builds without a registration. */
  readonly #implied = new Map<Token, Registration>();
  /** Each registration as this app uses it. */
  readonly #used = new Map<Registration, Registration>();

  constructor(container: DependencyContainer, host: BridgeHost) {
    this.#container = container;
    this.#host = host;
  }

  /** Undefined unless the token is registered, or is a class that has one of tsyringe's decorators and not ours. */
  find(token: Token): Binding | undefined {
    const registration = this.#registrations(token).at(-1);
    return registration && this.bind(token, registration);
  }

  /** Whether the container keeps one instance of it. */
  shares(token: Token): boolean {
    return this.#registrations(token).slice(-1).some(isShared);
  }

  /** For a parameter that uses `injectAll`, `delay` or a transform. */
  bindParameter(dependency: Dependency): Binding {
    const descriptor = dependency.descriptor!;
    const { token } = dependency;
    const definition = this.#define(
      tokenName(token),
      () => this.#stepsOf(dependency),
      (view) => resolveParameter(view, descriptor),
    );
    return { token, definition, injector: this.#host.injector, owner: descriptor };
  }

  bind(token: Token, registration: Registration): Binding {
    const known = this.#bindings.get(registration);
    if (known) return known;
    const { useClass } = registration.provider;
    const type = typeof useClass === 'function' ? useClass : undefined;
    const resolve = (view: DependencyContainer): unknown => {
      if (this.#registrations(token).at(-1) === registration) return view.resolve(token as string);
      return resolveRegistration(view, this.#asUsed(registration));
    };
    const definition: ProviderDefinition = {
      ...this.#define(tokenName(type ?? token), () => this.#stepsInside(registration), resolve),
      scope: isShared(registration) ? 'singleton' : 'transient',
      isUnmanaged: !type && !isShared(registration),
      type,
    };
    const binding = { token, definition, injector: this.#host.injector, owner: registration };
    this.#bindings.set(registration, binding);
    return binding;
  }

  #define(name: string, steps: () => Step[], resolve: (view: DependencyContainer) => unknown): ProviderDefinition {
    let needs: Dependency[] | undefined;
    const dependencies = (): Dependency[] => {
      needs ??= this.#needs(steps());
      return needs;
    };
    const make = (values: unknown[]): unknown => {
      const lookUp = (token: Token): Registration[] => {
        const index = dependencies().findIndex((each) => each.token === token && !each.registration);
        if (index !== -1) return [valueRegistration(values[index])];
        return registrationsOf(this.#container, token).map((each) => this.#asUsed(each));
      };
      return resolve(viewOf(this.#container, lookUp));
    };
    return { name, scope: 'transient', dependencies, make, awaited: false, isUnmanaged: true, isFromContainer: true };
  }

  /** What must be built first: the app's values, and the container's singletons, so that they start in order. */
  #needs(steps: Step[], path: Registration[] = [], delayed = new Set<Registration>()): Dependency[] {
    return steps.flatMap((step) => {
      const { dependency, registration } = step;
      if (!registration || step.isDelayed) return this.#needsLater(step, delayed);
      // The graph reports a cycle, once it has followed this.
      if (isShared(registration) || path.includes(registration)) return [{ ...dependency, registration }];
      this.#host.list(this.bind(dependency.token, registration));
      return this.#needs(this.#stepsInside(registration), [...path, registration], delayed);
    });
  }

  /** Behind `delay` there may be a cycle, so only the app's values are waited for. */
  #needsLater({ dependency, registration }: Step, seen: Set<Registration>): Dependency[] {
    if (!registration) return [dependency];
    if (seen.has(registration)) return [];
    seen.add(registration);
    this.#host.list(this.bind(dependency.token, registration));
    return this.#stepsInside(registration).flatMap((step) => this.#needsLater(step, seen));
  }

  #registrations(token: Token): Registration[] {
    const registered = registrationsOf(this.#container, token);
    if (registered.length > 0) return registered;
    if (!hasTsyringeDecorator(token) || lineage(token as Class).some(markedInjectable)) return [];
    if (!this.#implied.has(token)) this.#implied.set(token, classRegistration(token as Class));
    return [this.#implied.get(token)!];
  }

  #stepsOf({ token, optional, place, descriptor }: Dependency): Step[] {
    const { injector, replacements } = this.#host;
    const dependency = { token, optional, place };
    const isDelayed = typeof descriptor?.token === 'object';
    const transform = descriptor?.transform;
    const ofTransform = transform ? this.#stepsOf({ token: transform, optional: false, place }) : [];
    const isProvided = injector.find(token) !== undefined;
    const isOurs = replacements.has(token) || (isProvided && !this.#container.isRegistered(token as string, true));
    const all = isOurs ? [] : this.#registrations(token);
    if (all.length > 0) {
      const registrations = descriptor?.multiple ? all : all.slice(-1);
      return [...ofTransform, ...registrations.map((registration) => ({ dependency, registration, isDelayed }))];
    }
    const needsNothing = typeof token === 'function' ? isPlainClass(token as Class) : optional;
    if (!needsNothing || isProvided) return [...ofTransform, { dependency, isDelayed }];
    if (typeof token === 'function') this.#listPlainClass(token as Class);
    return ofTransform;
  }

  /** The container builds it unasked, but its methods may have decorators that must be checked. */
  #listPlainClass(type: Class): void {
    const definition = { ...classDefinition(type, 'transient'), dependencies: () => [] };
    this.#host.list({ token: type, definition, injector: this.#host.injector, owner: type });
  }

  #stepsInside({ provider: { useClass, useToken, useFactory } }: Registration): Step[] {
    if (typeof useClass === 'function')
      return constructorDependencies(useClass, hasTsyringeDecorator(useClass)).flatMap((dependency) =>
        this.#stepsOf(dependency),
      );
    const place = 'a registration in the container';
    const target: Token | Delayed | undefined = useClass ?? useToken;
    if (typeof target === 'object')
      return this.#stepsOf({ token: target.wrap(), optional: false, place, descriptor: { token: target } });
    if (target !== undefined) return this.#stepsOf({ token: target, optional: false, place });
    if (!useFactory) return [];
    // A factory may ask for anything, so it gets each override that cannot in turn be waiting for it.
    const ready = [...this.#host.replacements].filter(
      ([, definition]) => definition.scope === 'singleton' && definition.dependencies().length === 0,
    );
    return ready.map(([token]) => ({ dependency: { token, optional: false, place }, isDelayed: false }));
  }

  /** One that needs an override is copied, so that the test gets no real instance and the container keeps no fake. */
  #asUsed(registration: Registration): Registration {
    if (this.#host.replacements.size === 0) return registration;
    if (!this.#used.has(registration)) {
      const { provider, options } = registration;
      this.#used.set(registration, this.#needsOverride(registration, new Set()) ? { provider, options } : registration);
    }
    return this.#used.get(registration)!;
  }

  #needsOverride(registration: Registration, seen: Set<Registration>): boolean {
    if (seen.has(registration)) return false;
    seen.add(registration);
    return this.#stepsInside(registration).some((step) =>
      step.registration ? this.#needsOverride(step.registration, seen) : this.#host.isReplaced(step.dependency),
    );
  }
}

/** tsyringe builds a class that has no decorator and no parameters. */
function isPlainClass(type: Class): boolean {
  return (type as unknown) !== Context && type.length === 0 && !isInjectable(type);
}
