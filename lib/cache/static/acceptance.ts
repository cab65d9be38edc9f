import type { PersonalRead } from '../../http/watcher';

/** Seconds since 1970, as a JWT (RFC 7519) and an introspection (RFC 7662) give them. */
function endOf(claims: unknown): number {
  const { exp = Infinity } = Object(claims ?? {}) as { exp?: unknown };
  // An end that cannot be read may have come already.
  return Number(exp ?? Infinity) * 1000 || 0;
}

/** Its signature is not checked, since what it says can only shorten the time. */
function claimsOfJwt(token: string): unknown {
  try {
    return JSON.parse(Buffer.from(token.split('.')[1] ?? '', 'base64url').toString());
  } catch {
    return undefined;
  }
}

/** What the guards' yes to one request depends on, and until when it may be remembered. */
export class Acceptance {
  /** Whether a guard has accepted credentials. */
  isGiven = false;
  /** The headers that the guards read. */
  readonly headers = new Set<string>();
  /** Something that they did which the engine cannot compare or repeat, as in "BearerAuth reads ctx.request.ip". */
  problem: string | undefined;
  /** A `Date.now()` time before the first guard ran. */
  readonly beganAt = Date.now();
  #endsAt: number;

  /** `invalidation` is the cache's last one so far. */
  constructor(
    recheckAfter: number,
    readonly invalidation: unknown,
  ) {
    this.#endsAt = this.beganAt + recheckAfter * 1000;
  }

  get leftMs(): number {
    return this.#endsAt - Date.now();
  }

  accept(claims: unknown, token = ''): void {
    this.isGiven = true;
    this.endBy(Math.min(endOf(claims), endOf(claimsOfJwt(token))));
  }

  endBy(time: number): void {
    this.#endsAt = Math.min(this.#endsAt, time);
  }

  read(guard: string, what: PersonalRead): void {
    if (what === 'cookies' || what === 'all cookies') this.headers.add('cookie');
    // The caller is what earlier guards made of the headers that they read.
    else if (what !== 'the caller') this.problem ??= `${guard} reads ${what}`;
  }
}
