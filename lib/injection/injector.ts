import './reflection';
import { container, type DependencyContainer } from 'tsyringe';
import type { ProviderDefinition } from './definition';
import type { Token } from './provider';

export interface Binding {
  token: Token;
  definition: ProviderDefinition;
  /** Its dependencies come from the level that listed it, never from the one that asks. */
  injector: Injector;
  /** With equal dependencies, the bindings of one owner share an instance: a child app that is mounted twice. */
  owner: object;
}

/** A container with no parent: what is registered in tsyringe's global one must not be shared between apps. */
function isolatedContainer(): DependencyContainer {
  return new (container.constructor as new () => DependencyContainer)();
}

/** The providers that one level sees. */
export class Injector {
  /** The injector of the nearest app or child app, where classes that no level lists belong. */
  readonly appInjector: Injector;
  readonly #container: DependencyContainer;

  constructor(parent?: Injector, isApp = false) {
    this.#container = parent ? parent.#container.createChildContainer() : isolatedContainer();
    this.appInjector = isApp || !parent ? this : parent.appInjector;
  }

  register(token: Token, definition: ProviderDefinition, owner: object): Binding {
    return this.adopt({ token, definition, injector: this, owner });
  }

  /** Lets this level see a binding that may be another's. */
  adopt(binding: Binding): Binding {
    this.#container.register(binding.token as string, { useValue: binding });
    return binding;
  }

  find(token: Token): Binding | undefined {
    if (!this.#container.isRegistered(token as string, true)) return undefined;
    return this.#container.resolve<Binding>(token as string);
  }
}
