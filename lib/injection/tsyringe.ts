// All that is read of tsyringe beyond its public interface, which can resolve a token but not describe one.
import './reflection';
import { container as globalContainer, type DependencyContainer, Lifecycle } from 'tsyringe';
import type { AbstractClass, Class } from '../support';
import type { Token } from './provider';

/** What tsyringe's `delay` gives. */
export interface Delayed {
  wrap(): Class;
}

/** What `@Inject` and tsyringe's parameter decorators record. */
export interface TokenDescriptor {
  token: Token | Delayed;
  isOptional?: boolean;
  multiple?: boolean;
  transform?: Token;
  transformArgs?: unknown[];
}

export interface Registration {
  provider: { useClass?: Class | Delayed; useToken?: Token | Delayed; useFactory?: unknown; useValue?: unknown };
  options: { lifecycle: Lifecycle };
}

interface Internals {
  getAllRegistrations(token: Token): Registration[] | null;
}

const { typeInfo } = require('tsyringe/dist/cjs/dependency-container') as { typeInfo: Map<AbstractClass, unknown> };

/** A class with no constructor gets no metadata, so only tsyringe knows that one of its decorators is there. */
export function hasTsyringeDecorator(type: unknown): boolean {
  return typeInfo.has(type as AbstractClass);
}

/** Of several, `resolve` uses the last. */
export function registrationsOf(container: DependencyContainer, token: Token): Registration[] {
  return (container as unknown as Internals).getAllRegistrations(token) ?? [];
}

export function isRegisteredGlobally(token: Token): boolean {
  return registrationsOf(globalContainer, token).length > 0;
}

/** Whether all who ask one container for it get the same value. */
export function isShared({ provider, options }: Registration): boolean {
  return 'useValue' in provider || [Lifecycle.Singleton, Lifecycle.ContainerScoped].includes(options.lifecycle);
}

export function classRegistration(useClass: Class): Registration {
  return { provider: { useClass }, options: { lifecycle: Lifecycle.Transient } };
}

export function valueRegistration(useValue: unknown): Registration {
  return { provider: { useValue }, options: { lifecycle: Lifecycle.Transient } };
}

/** The container, with other registrations. Unlike a child container, it keeps the hooks and the scoped instances. */
export function viewOf(container: DependencyContainer, lookUp: (token: Token) => Registration[]): DependencyContainer {
  const getAllRegistrations = (token: Token): Registration[] | null => {
    const registrations = lookUp(token);
    return registrations.length > 0 ? registrations : null;
  };
  const getRegistration = (token: Token): Registration | null => lookUp(token).at(-1) ?? null;
  return Object.assign(Object.create(container) as DependencyContainer, { getAllRegistrations, getRegistration });
}

/** Resolves one of a token's several registrations. */
export function resolveRegistration(view: DependencyContainer, registration: Registration): unknown {
  const alias = Symbol('registration');
  return viewOf(view, (token) => (token === alias ? [registration] : registrationsOf(view, token))).resolve(alias);
}

/** Gives what tsyringe would pass for a constructor's parameter. */
export function resolveParameter(container: DependencyContainer, descriptor: TokenDescriptor): unknown {
  const { multiple, isOptional, transform, transformArgs = [] } = descriptor;
  const token = descriptor.token as string;
  const isAbsent = isOptional && registrationsOf(container, token).length === 0;
  const resolveAll = (): unknown[] => (isAbsent ? [] : container.resolveAll(token));
  const value = multiple ? resolveAll() : container.resolve(token);
  if (!transform) return value;
  return container
    .resolve<{ transform(...args: unknown[]): unknown }>(transform as string)
    .transform(value, ...transformArgs);
}
