/** Who is calling. */
export interface RequestUser {
  readonly isAuthenticated: boolean;
  readonly displayName: string;
  /** Tells callers apart in caches. */
  readonly id?: string | number;
}

/** What the caller's credentials said. */
export interface AuthInfo {
  scopes?: readonly string[];
  [claim: string]: unknown;
}

export class AnonymousUser implements RequestUser {
  readonly isAuthenticated: boolean = false;
  readonly displayName: string = '';
}

export const ANONYMOUS: RequestUser = Object.freeze(new AnonymousUser());
