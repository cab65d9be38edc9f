import './reflection';
import { container, type DependencyContainer } from 'tsyringe';
import type { Recipe } from './recipe';
import type { Token } from './provider';

export interface Binding {
  token: Token;
  recipe: Recipe;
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
  readonly home: Injector;
  readonly #container: DependencyContainer;

  constructor(parent?: Injector, isApp = false) {
    this.#container = parent ? parent.#container.createChildContainer() : isolatedContainer();
    this.home = isApp || !parent ? this : parent.home;
  }

  register(token: Token, recipe: Recipe, owner: object): Binding {
    const binding: Binding = { token, recipe, injector: this, owner };
    this.#container.register(token as string, { useValue: binding });
    return binding;
  }

  find(token: Token): Binding | undefined {
    return this.#container.isRegistered(token as string, true)
      ? this.#container.resolve<Binding>(token as string)
      : undefined;
  }
}
