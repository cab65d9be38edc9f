import type { Condition } from '../engine/conditions';
import type { Context, ContextSetup } from '../http/context';
import type { HttpResponse } from '../http/response';
import type { SecurityScheme } from '../http/security-scheme';
import type { Service } from '../injection/service';
import type { Class } from '../support';
import type { Exclusions } from './exclusions';

/** The key of an object's `Traits`. A getter is also read on the prototype of a subclass that is not built yet. */
export const TRAITS = Symbol('traits');

/** The kinds of middleware whose `after` runs for every answer, wherever they are listed. The first is outermost. */
export const OUTER_KINDS = ['compression', 'security headers', 'cors'] as const;

/**
 * Gives the conditions under which a middleware treats a request as it treats this one, so that the engine may answer
 * in its place; or undefined if the engine could not tell. `stack` is all of the route's middleware.
 */
export type DirectRule = (given: {
  ctx: Context;
  answer: HttpResponse;
  stack: readonly Traits[];
}) => readonly Condition[] | undefined;

/** What the framework's own middleware, permissions, backends and controllers tell the rest of it about themselves. */
export interface Traits {
  // Its place in a route's stack.
  readonly outerKind?: (typeof OUTER_KINDS)[number];
  /** Set where the framework lists it by itself, so that one of its kind that the app lists further out counts instead. */
  readonly isDefault?: boolean;
  readonly exclusions?: Exclusions;
  /** Whether a `@Public` route of an inner level goes without this guard, which may be a changed copy of ours. */
  yieldsToPublic?(guard: object): boolean;
  /** Gives the object to use at one level, with the classes that it needs from there. */
  wire?(component: (type: Class) => Service): object;
  /** Called for each route at start, to throw if it cannot work there. */
  check?(setup: ContextSetup): void;

  // Who may call.
  /** The credentials that it reads, and whether it refuses a request without them. */
  readonly credentials?: { scheme(): SecurityScheme | undefined; required: boolean };
  readonly setsUser?: boolean;
  /** The scopes that it demands, and the status with which it refuses. */
  readonly demands?: { scopes: readonly string[]; status: number };
  /** Where a backend looks. Without anything there, the caller is anonymous. */
  readonly credentialsIn?: 'authorization' | 'session';
  /** The name of the cookie that it keeps sessions in. */
  readonly sessionCookie?: string;
  /** Whether it lets pages of this origin send credentials. */
  allowsCredentialsFrom?(origin: string): boolean;

  // What it means for a cache.
  /** Set if it does not keep a static route's hits from the engine. */
  readonly directRule?: DirectRule;
  /** Whether it may have a `directRule` once it, and the services that it uses, are built. */
  readonly mayBecomeDirect?: boolean;
  /** What would give it a `directRule`, where the usual advice does not fit. */
  readonly cureForDirect?: string;
  /** It passes on nothing that it reads, so its reads cost a cache no hits. */
  readonly onlyRefuses?: boolean;
  /** The ETag that a response will have once it is compressed. */
  tagAsSent?(ctx: Context, response: HttpResponse): string;

  // Of a controller's class.
  /** Its answers are for machines, so the app's interceptors must not wrap them. */
  readonly skipsInterceptors?: boolean;
  /** It issues tokens, so its callers cannot be signed in yet. */
  readonly signsIn?: boolean;
}

/** Empty for what the app wrote itself. */
export function traitsOf(owner: object | undefined): Traits {
  return (owner as { [TRAITS]?: Traits } | undefined)?.[TRAITS] ?? {};
}

/** False once a subclass, or an assignment, has replaced a method: the object may then be a guard of the app's own. */
export function keepsMethods(instance: object, { prototype }: Class): boolean {
  const methods = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([, { value }]) => value);
  return methods.every(([name, { value }]) => name === 'constructor' || Reflect.get(instance, name) === value);
}
