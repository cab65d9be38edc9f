/** Who is calling. */
export interface RequestUser {
  /** False for an anonymous caller. */
  readonly isAuthenticated: boolean;
  /** A name to show to people. It need not be unique. */
  readonly displayName: string;
  /** Tells callers apart in caches. */
  readonly id?: string | number;
}

/** What the caller's credentials said. */
export interface AuthInfo {
  /** What `@Requires` asks for. */
  scopes?: readonly string[];
  [claim: string]: unknown;
}

/** What `ctx.user` is until middleware sets another. */
export class AnonymousUser implements RequestUser {
  /** Always false. */
  readonly isAuthenticated: boolean = false;
  /** Always empty. */
  readonly displayName: string = '';
}

export const ANONYMOUS: RequestUser = Object.freeze(new AnonymousUser());
