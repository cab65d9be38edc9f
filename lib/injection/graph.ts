import type { DependencyContainer } from 'tsyringe';
import { blame, misconfigured } from '../errors';
import { Context } from '../http/context';
import type { Class } from '../support';
import { ContainerBridge } from './container';
import { isInjectable } from './decorators';
import { classDefinition, readProvider, type ProviderDefinition, valueDefinition } from './definition';
import type { Dependency } from './dependencies';
import { type Binding, Injector } from './injector';
import { cureForNestToken } from './nestjs-token';
import { type Provider, type Token, tokenName } from './provider';
import { ContextService, Service } from './service';
import { isRegisteredGlobally } from './tsyringe';

const CONTEXT = new ContextService();
const UNLISTED = {};
const ABSENT = valueDefinition('undefined', undefined);

function showChain(names: readonly string[]): string {
  return `  ${names.join(' -> ')}`;
}

function needsContainer(place: string): Error {
  const cure =
    'Give the app a tsyringe container with the option container, or use @Inject(token) with a factory provider.';
  return misconfigured('FW_BAD_PROVIDER', `${place} uses tsyringe's injectAll, injectWithTransform or delay.\n${cure}`);
}

function cureForMissing({ token, nestToken }: Dependency): string {
  if (nestToken) return cureForNestToken(nestToken);
  const name = tokenName(token);
  if (typeof token !== 'function') return `List { provide: ${name}, useValue: … } in providers.`;
  return `Add @Injectable() to ${name}, or list { provide: ${name}, useClass: … } in providers.`;
}

function perRequestChain(service: Service): string[] {
  const next =
    service.definition.scope === 'request' ? undefined : service.dependencies.find((each) => each.perRequest);
  return [service.definition.name, ...(next ? perRequestChain(next) : [])];
}

/** Works out, and checks, who needs whom in one app. It builds nothing. */
export class Graph {
  /** Each service so far, with the injector of the app that it is in. */
  readonly services = new Map<Service, Injector>();
  readonly #replacements: Map<Token, ProviderDefinition>;
  readonly #listed = new Set<Binding>();
  /** By the injector of each app that has a tsyringe container, or is inside one that has. */
  readonly #bridges = new Map<Injector, ContainerBridge | undefined>();
  readonly #resolved = new Map<Binding, Service>();
  /** By owner and token. Those of one token differ in their dependencies. */
  readonly #variants = new Map<object, Map<Token, Service[]>>();
  readonly #unlisted = new Map<Injector, Map<Class, Binding>>();
  readonly #path: Binding[] = [];
  readonly #roots = new Set<Service>();

  /** `replacements` take the place of a token's provider at every level. */
  constructor(replacements: readonly Provider[] = []) {
    this.#replacements = new Map(replacements.map((provider) => readProvider(provider, 'the test client')));
  }

  /** The injector for a level. `owner` is what declared it, and `label` names it in errors. */
  level(
    parent: Injector | undefined,
    providers: readonly Provider[],
    owner: object,
    label: string,
    isApp: boolean,
    container?: DependencyContainer,
  ): Injector {
    if (parent && !isApp && providers.length === 0) return parent;
    const injector = new Injector(parent, isApp);
    if (container) this.#bridges.set(injector, this.#bridgeTo(container, injector));
    else if (parent && isApp) this.#bridges.set(injector, this.#bridges.get(parent.appInjector));
    if (!parent) for (const [token, definition] of this.#replacements) injector.register(token, definition, this);
    // Of two providers for one token, the later counts.
    for (const [token, definition] of new Map(providers.map((provider) => readProvider(provider, label)))) {
      const replacement = this.#replacements.get(token);
      const isBareClass = !replacement && definition.type === token && providers.includes(token as Class);
      const shared = isBareClass ? this.#containerSingleton(token as Class, injector) : undefined;
      if (shared) this.#listed.add(injector.adopt(shared));
      else this.#listed.add(injector.register(token, replacement ?? definition, replacement ? this : owner));
    }
    return injector;
  }

  /** A class that the framework itself uses at a level, such as middleware. `auto` is for controllers. */
  component(type: Class, injector: Injector, scope?: 'auto'): Service {
    const binding = injector.find(type) ?? this.#containerSingleton(type, injector);
    return this.#root(this.#resolve(binding ?? this.#unlistedBinding(type, injector, scope)));
  }

  dependency(dependency: Dependency, injector: Injector): Service {
    return this.#root(this.#find(dependency, injector));
  }

  /** Whether a test has overridden it. */
  replaces(token: Token): boolean {
    return this.#replacements.has(token);
  }

  manage(instance: object): void {
    this.#root(new Service(valueDefinition(instance.constructor?.name, instance), []));
  }

  /** Checks the providers that nothing has asked for, and gives all that must be built at start. */
  singletons(): Service[] {
    const found = new Set<Service>();
    const seen = new Set<Service>();
    const visit = (service: Service): void => {
      if (seen.has(service)) return;
      seen.add(service);
      if (service.perRequest || service.definition.scope === 'transient') service.dependencies.forEach(visit);
      else found.add(service);
    };
    // Resolving one may list another.
    for (const binding of this.#listed) visit(this.#resolve(binding));
    for (const service of this.#roots) visit(service);
    return [...found];
  }

  #root(service: Service): Service {
    this.#roots.add(service);
    return service;
  }

  #bridgeTo(container: DependencyContainer, injector: Injector): ContainerBridge {
    const replaced = new Set(this.#replacements.values());
    const isMadeFromReplaced = (service: Service): boolean => {
      const reached = new Set([service]);
      for (const { dependencies } of reached) dependencies.forEach((each) => reached.add(each));
      return [...reached].some(({ definition }) => replaced.has(definition));
    };
    return new ContainerBridge(container, {
      injector,
      replacements: this.#replacements,
      list: (binding) => this.#listed.add(binding),
      isReplaced: (dependency) => isMadeFromReplaced(this.#find(dependency, injector)),
    });
  }

  #containerSingleton(type: Class, injector: Injector): Binding | undefined {
    const bridge = this.#bridges.get(injector.appInjector);
    return bridge?.shares(type) ? bridge.find(type) : undefined;
  }

  #unlistedBinding(type: Class, injector: Injector, scope?: 'auto'): Binding {
    const bindings = this.#unlisted.get(injector) ?? new Map<Class, Binding>();
    this.#unlisted.set(injector, bindings);
    if (!bindings.has(type))
      bindings.set(type, { token: type, definition: classDefinition(type, scope), injector, owner: UNLISTED });
    return bindings.get(type)!;
  }

  #find(dependency: Dependency, injector: Injector): Service {
    const { token, optional, place, descriptor, registration } = dependency;
    const bridge = this.#bridges.get(injector.appInjector);
    if (descriptor && !bridge) throw needsContainer(place);
    if (descriptor) return this.#resolve(bridge!.bindParameter(dependency));
    if (registration) return this.#resolve(bridge!.bind(token, registration));
    if (token === Context) return CONTEXT;
    const binding = injector.find(token) ?? bridge?.find(token);
    if (binding) return this.#resolve(binding);
    if (typeof token === 'function' && isInjectable(token as Class))
      return this.#resolve(this.#unlistedBinding(token as Class, injector.appInjector));
    if (optional) return this.#resolve({ token, definition: ABSENT, injector, owner: ABSENT });

    const name = tokenName(token);
    const asker = this.#path.at(-1);
    const elsewhere = asker && [...this.#listed].some((listed) => listed.token === token);
    const hint = elsewhere
      ? ` Another level provides it, which ${asker.definition.name} sees only if it is listed there too.`
      : '';
    const cure = cureForMissing(dependency);
    const globalHint = isRegisteredGlobally(token)
      ? "\ntsyringe's global container has it. To use that, give it to the app with the option container."
      : '';
    throw misconfigured(
      'FW_PROVIDER_MISSING',
      `Nothing provides ${name} for ${place}.\n${showChain([...this.#names(), name])}\n${cure}${hint}${globalHint}`,
    );
  }

  #names(): string[] {
    return this.#path.map(({ definition }) => definition.name);
  }

  #resolve(binding: Binding): Service {
    const resolved = this.#resolved.get(binding);
    if (resolved) return resolved;
    const { definition, injector } = binding;
    if (this.#path.includes(binding)) {
      const cycle = showChain([...this.#names().slice(this.#path.indexOf(binding)), definition.name]);
      const cure = 'Move what they share into a service of its own, or pass one of them as a method argument.';
      throw misconfigured('FW_DEPENDENCY_CYCLE', `${definition.name} depends on itself.\n${cycle}\n${cure}`);
    }
    this.#path.push(binding);
    try {
      const dependencies = definition.dependencies().map((dependency) => this.#find(dependency, injector));
      const service = definition.isAlias ? dependencies[0]! : this.#variant(binding, dependencies);
      if (service.definition.scope === 'singleton' && service.perRequest) throw this.#scopeLeak(service);
      this.#resolved.set(binding, service);
      return service;
    } catch (error) {
      throw blame(definition.type, error);
    } finally {
      this.#path.pop();
    }
  }

  #variant(binding: Binding, dependencies: Service[]): Service {
    const ofOwner = this.#variants.get(binding.owner) ?? new Map<Token, Service[]>();
    const variants = ofOwner.get(binding.token) ?? [];
    ofOwner.set(binding.token, variants);
    this.#variants.set(binding.owner, ofOwner);
    const same = variants.find((service) => service.dependencies.every((each, index) => each === dependencies[index]));
    if (same) return same;
    const service = new Service(binding.definition, dependencies);
    variants.push(service);
    this.services.set(service, binding.injector.appInjector);
    return service;
  }

  #scopeLeak(service: Service): Error {
    const chain = perRequestChain(service);
    const { name, type } = service.definition;
    const declare = type
      ? `Declare ${name} with @Injectable({ scope: 'request' })`
      : `Give ${name}'s provider scope: 'request'`;
    return misconfigured(
      'FW_SCOPE_LEAK',
      `${name} is a singleton but needs ${chain.at(-1)}, which lives for one request.\n` +
        `${showChain([...this.#names().slice(0, -1), ...chain])}\n${declare}, or pass what it needs to its methods.`,
    );
  }
}
