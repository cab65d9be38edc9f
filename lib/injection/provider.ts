import type { AbstractClass, Class } from '../support';

/** What a dependency is asked for by. */
export type Token<T = unknown> = AbstractClass<T> | string | symbol;

/** `singleton`: one for the app. `request`: one for each request. `transient`: one for each class that needs it. */
export type Scope = 'singleton' | 'request' | 'transient';

export interface ClassProvider {
  /** The class, string or symbol that others ask for. */
  provide: Token;
  /** The class to build for it. Its constructor's parameters are injected. */
  useClass: Class;
  /** Left out, the class's own. */
  scope?: Scope;
}

export interface ValueProvider {
  /** The class, string or symbol that others ask for. */
  provide: Token;
  /** Injected as it is. */
  useValue: unknown;
  /** Closes the value, when a service in its place would stop. */
  onStop?: (value: never) => unknown;
}

export interface FactoryProvider {
  /** The class, string or symbol that others ask for. */
  provide: Token;
  /** Gets the values of `inject`, in order. It may be async. */
  useFactory: (...dependencies: never[]) => unknown;
  /** The tokens of the arguments of `useFactory`. */
  inject?: readonly Token[];
  /** How widely one result is shared; `singleton` by default. */
  scope?: Scope;
  /** Closes what the factory made, when a service in its place would stop. */
  onStop?: (value: never) => unknown;
}

/** A second token for what another provides. */
export interface AliasProvider {
  /** The class, string or symbol that others ask for. */
  provide: Token;
  /** The token whose very value this one gives too. */
  useExisting: Token;
}

/**
 * An entry of `providers`: a class, or a token with the class, value or factory that stands for it.
 *
 * @example
 * providers: [Tasks, { provide: Mailer, useClass: SmtpMailer }, { provide: 'region', useValue: 'eu' }]
 */
export type Provider = Class | ClassProvider | ValueProvider | FactoryProvider | AliasProvider;

/** A service with something to open before it is used. `onStart` may be async. */
export interface OnStart {
  /** Runs after that of every dependency. */
  onStart(): unknown;
}

/** A service with something to close when its scope ends. `onStop` may be async. */
export interface OnStop {
  /** Runs before that of every dependency. */
  onStop(): unknown;
}

export const SCOPES: readonly Scope[] = ['singleton', 'request', 'transient'];

export function tokenName(token: Token): string {
  if (typeof token === 'function') return token.name || 'an anonymous class';
  return typeof token === 'string' ? `'${token}'` : String(token);
}
