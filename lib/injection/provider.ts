import type { AbstractClass, Class } from '../support';

/** What a dependency is asked for by. */
export type Token<T = unknown> = AbstractClass<T> | string | symbol;

/** `singleton`: one for the app. `request`: one for each request. `transient`: one for each class that needs it. */
export type Scope = 'singleton' | 'request' | 'transient';

export interface ClassProvider {
  provide: Token;
  useClass: Class;
  /** Left out, the class's own. */
  scope?: Scope;
}

export interface ValueProvider {
  provide: Token;
  useValue: unknown;
}

export interface FactoryProvider {
  provide: Token;
  /** Gets the values of `inject`, in order. It may be async. */
  useFactory: (...dependencies: never[]) => unknown;
  inject?: readonly Token[];
  scope?: Scope;
}

export type Provider = Class | ClassProvider | ValueProvider | FactoryProvider;

export interface OnStart {
  /** Runs after that of every dependency. */
  onStart(): unknown;
}

export interface OnStop {
  /** Runs before that of every dependency. */
  onStop(): unknown;
}

export const SCOPES: readonly Scope[] = ['singleton', 'request', 'transient'];

export function tokenName(token: Token): string {
  if (typeof token === 'function') return token.name || 'an anonymous class';
  return typeof token === 'string' ? `'${token}'` : String(token);
}
