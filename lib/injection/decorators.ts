import { badOption, currentLine, noteDeclaration } from '../errors';
import { type AbstractClass, checkOptionNames, lineage } from '../support';
import { type Scope, SCOPES, type Token } from './provider';
import { parameterTypes, refuseStandardDecorator } from './reflection';
import { hasTsyringeDecorator } from './tsyringe';
import { inject } from 'tsyringe';

export interface InjectableOptions {
  /** How widely one instance is shared. Left out, its parent class's, or else `singleton`. */
  scope?: Scope;
}

const injectables = new WeakMap<object, InjectableOptions>();
const injectedArguments = new WeakMap<object, Map<string, Map<number, Token | undefined>>>();

export function checkScope(owner: string, scope: Scope | undefined): void {
  if (scope === undefined || SCOPES.includes(scope)) return;
  throw badOption(`${owner} has the scope '${scope}'. Use one of: ${SCOPES.join(', ')}.`);
}

/**
 * Lets a class be injected, and have its constructor's parameters injected.
 *
 * @example
 * `@Injectable({ scope: 'request' }) class CurrentTenant { constructor(private readonly ctx: Context) {} }`
 */
export function Injectable(options: InjectableOptions = {}): ClassDecorator {
  const line = currentLine();
  return (target, standardContext?: unknown) => {
    refuseStandardDecorator('Injectable', standardContext);
    checkOptionNames(`@Injectable on ${target.name}`, options, ['scope']);
    checkScope(target.name, options.scope);
    injectables.set(target, options);
    noteDeclaration(target, line);
  };
}

/** Names the provider for a parameter of a constructor or handler. On a handler, it defaults to the declared class. */
export function Inject(token?: Token): ParameterDecorator {
  return (target, member, index) => {
    if (member !== undefined) {
      const members = injectedArguments.get(target) ?? new Map();
      const tokens = members.get(member) ?? new Map();
      tokens.set(index, token);
      members.set(member, tokens);
      injectedArguments.set(target, members);
    } else if (token !== undefined) inject(token as string)(target, member, index);
  };
}

/** A class with constructor metadata was decorated too, by whatever decorator. */
export function isInjectable(type: AbstractClass): boolean {
  return lineage(type).some(
    (owner) => injectables.has(owner) || hasTsyringeDecorator(owner) || parameterTypes(owner) !== undefined,
  );
}

export function markedInjectable(type: AbstractClass): boolean {
  return injectables.has(type);
}

export function declaredScope(type: AbstractClass): Scope | undefined {
  return lineage(type)
    .map((owner) => injectables.get(owner)?.scope)
    .find(Boolean);
}

/** The handler parameters that have `@Inject`, by index. */
export function injectedArgumentsOf(prototype: object, member: string): ReadonlyMap<number, Token | undefined> {
  return injectedArguments.get(prototype)?.get(member) ?? new Map();
}
