import { misconfigured } from '../errors';
import { markedInjectable } from '../injection/decorators';
import type { Dependency } from '../injection/dependencies';
import type { Graph } from '../injection/graph';
import type { Injector } from '../injection/injector';
import type { Provider, Token } from '../injection/provider';
import type { Service } from '../injection/service';
import type { InputWiring } from '../input/arguments';
import { Checkers } from '../input/dto/checker';
import type { ValidatorSource } from '../input/dto/rule-check';
import type { Level } from '../routing/level';
import type { Class } from '../support';
import { ownAppOption } from './app-options';
import { Component, type ComponentKind } from './components';

/** Connects the tree of levels to one app's dependency graph. */
export class Wiring {
  readonly #graph: Graph;
  readonly #providersOf: (level: Level) => readonly Provider[];
  readonly #injectors = new Map<Level, Injector>();
  readonly #checkers = new Map<Injector, Checkers>();
  readonly #components = new Map<Level, Partial<Record<ComponentKind, Component<object>[]>>>();

  /** `builtIn` gives what the framework provides at a level; the level's own providers override it. */
  constructor(graph: Graph, builtIn: (level: Level) => readonly Provider[]) {
    this.#graph = graph;
    this.#providersOf = (level) => [...builtIn(level), ...(level.options.providers ?? [])];
  }

  injector(level: Level): Injector {
    let injector = this.#injectors.get(level);
    if (!injector) {
      const parent = level.chain.at(-2);
      injector = this.#graph.level(
        parent && this.injector(parent),
        this.#providersOf(level),
        level.owner,
        level.label,
        Boolean(level.app),
        ownAppOption(level, 'container'),
      );
      this.#injectors.set(level, injector);
    }
    return injector;
  }

  component(type: Class, level: Level, scope?: 'auto'): Service {
    return this.#graph.component(type, this.injector(level), scope);
  }

  /** Whether a test has overridden it. */
  replaces(token: Token): boolean {
    return this.#graph.replaces(token);
  }

  /** Has an object started and stopped with the app's services. */
  manage(instance: object): void {
    this.#graph.manage(instance);
  }

  service(dependency: Dependency, level: Level): Service {
    return this.#graph.dependency(dependency, this.injector(level));
  }

  /** The components of one kind at these levels, in order. Each gets its dependencies from the level that lists it. */
  components<T extends object>(kind: ComponentKind, levels: readonly Level[]): Component<T>[] {
    return levels.flatMap((level) => {
      const known = this.#components.get(level) ?? {};
      this.#components.set(level, known);
      known[kind] ??= (level.options[kind] ?? []).map((entry) => new Component(kind, entry, level, this));
      return known[kind] as Component<T>[];
    });
  }

  /** Call it once services have started. It throws if an `appliesTo` has changed its answer since. */
  confirmRoutesLeftOut(): void {
    for (const { middleware = [] } of this.#components.values()) {
      for (const each of middleware) each.confirmRoutesLeftOut();
    }
  }

  inputs(level: Level): InputWiring {
    const injector = this.injector(level);
    if (!this.#checkers.has(injector)) this.#checkers.set(injector, new Checkers(this.#validators(injector)));
    return { checkers: this.#checkers.get(injector)!, service: (dependency) => this.service(dependency, level) };
  }

  /** A custom validator class that is injectable comes from the app, with its dependencies. */
  #validators(injector: Injector): ValidatorSource {
    return ({ validatorClass, shared }) => {
      if (!markedInjectable(validatorClass) && !injector.find(validatorClass)) return shared;
      const service = this.#graph.component(validatorClass, injector);
      if (service.definition.scope === 'singleton') return () => service.built!.value as ReturnType<typeof shared>;
      throw misconfigured(
        'FW_SCOPE_LEAK',
        `The validator ${validatorClass.name} has the scope '${service.definition.scope}'.\nMake it a singleton.`,
      );
    };
  }
}
