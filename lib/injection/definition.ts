import { misconfigured } from '../errors';
import { checkOptionNames, type Class, isRecord } from '../support';
import { checkScope, declaredScope } from './decorators';
import { constructorDependencies, type Dependency } from './dependencies';
import { type Provider, type Scope, type Token, tokenName } from './provider';

const FORMS = ['useClass', 'useValue', 'useFactory', 'useExisting'];

/** How to make one provider's value, whichever form the user wrote it in. */
export interface ProviderDefinition {
  name: string;
  /** `auto` is for controllers: per request if a dependency is, and otherwise a singleton. */
  scope: Scope | 'auto';
  dependencies(): Dependency[];
  make(values: unknown[]): unknown;
  /** Whether `make` may give a promise that must be awaited. */
  awaited: boolean;
  type?: Class;
  /** The provider's own way to close its value. */
  onStop?: (value: unknown) => unknown;
  /** It makes nothing: the graph gives the service of its one dependency in its place. */
  isAlias?: boolean;
  /** The user's tsyringe container makes it. */
  isFromContainer?: boolean;
  /** It is handed on untouched, and is neither started nor stopped. Reading `delay`'s proxy would resolve it. */
  isUnmanaged?: boolean;
}

export function classDefinition(type: Class, scope?: Scope | 'auto'): ProviderDefinition {
  return {
    name: tokenName(type),
    scope: scope === 'auto' ? (declaredScope(type) ?? scope) : (scope ?? declaredScope(type) ?? 'singleton'),
    dependencies: () => constructorDependencies(type, scope === 'auto'),
    make: (values) => new type(...(values as never[])),
    awaited: false,
    type,
  };
}

export function valueDefinition(name: string, value: unknown): ProviderDefinition {
  return { name, scope: 'singleton', dependencies: () => [], make: () => value, awaited: false };
}

function aliasDefinition(name: string, token: Token): ProviderDefinition {
  const target = { token, optional: false, place: `useExisting of ${name}` };
  return { ...valueDefinition(name, undefined), dependencies: () => [target], isAlias: true };
}

function isToken(value: unknown): value is Token {
  return ['function', 'string', 'symbol'].includes(typeof value);
}

export function readProvider(provider: Provider, owner: string): [Token, ProviderDefinition] {
  if (typeof provider === 'function') return [provider, classDefinition(provider)];
  const refuse = (problem: string): never => {
    throw misconfigured(
      'FW_BAD_PROVIDER',
      `A provider of ${owner} ${problem}.\nGive a class, or { provide, useClass | useValue | useFactory | useExisting }. ` +
        'An undefined class points to a circular import.',
    );
  };
  if (!isRecord(provider) || !isToken(provider.provide)) return refuse('has no token');
  const name = tokenName(provider.provide);
  checkOptionNames(`The provider ${name}`, provider, ['provide', ...FORMS, 'inject', 'scope', 'onStop']);
  if (FORMS.filter((key) => key in provider).length !== 1) {
    return refuse(`(${name}) does not have exactly one of useClass, useValue, useFactory and useExisting`);
  }
  const { onStop } = provider as Pick<ProviderDefinition, 'onStop'>;
  if (onStop !== undefined && typeof onStop !== 'function')
    return refuse(`(${name}) has an onStop that is no function`);
  if (onStop && ('useClass' in provider || 'useExisting' in provider))
    return refuse(`(${name}) has onStop, which goes only with useValue or useFactory. A class has its own method`);
  if ('useValue' in provider) return [provider.provide, { ...valueDefinition(name, provider.useValue), onStop }];
  if ('useExisting' in provider) {
    checkOptionNames(`The alias ${name}`, provider, ['provide', 'useExisting']);
    if (!isToken(provider.useExisting)) return refuse(`(${name}) has a useExisting that is no token`);
    return [provider.provide, aliasDefinition(name, provider.useExisting)];
  }
  checkScope(name, provider.scope);
  if ('useClass' in provider) {
    if (typeof provider.useClass !== 'function') return refuse(`(${name}) has a useClass that is no class`);
    return [provider.provide, classDefinition(provider.useClass as Class, provider.scope)];
  }

  const { useFactory, inject = [], scope = 'singleton' } = provider;
  if (typeof useFactory !== 'function') return refuse(`(${name}) has a useFactory that is no function`);
  if (!inject.every(isToken)) return refuse(`(${name}) lists something in inject that is no token`);
  if (useFactory.length > inject.length)
    return refuse(`(${name}) has a factory with more parameters than inject lists`);
  const dependencies = inject.map((token, index) => ({ token, optional: false, place: `inject[${index}] of ${name}` }));
  const make = (values: unknown[]): unknown => useFactory(...(values as never[]));
  return [provider.provide, { name, scope, dependencies: () => dependencies, make, awaited: true, onStop }];
}
