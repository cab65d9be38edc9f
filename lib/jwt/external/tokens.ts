import { hash } from 'node:crypto';
import { createDecoder } from 'fast-jwt';
import { LRUCache } from 'lru-cache';
import { after, type Logger, type MaybePromise } from '../../support';
import type { Parties } from '../parties';
import { freezeDeeply, MAX_REMEMBERED } from '../tokens';
import type { KeyList, KeySource } from './key-source';

/** What a verified token says. */
export interface ExternalClaims {
  /** When the token expires, in seconds since 1970. A token without it is refused. */
  readonly exp: number;
  /** The issuer's id for the caller. */
  readonly sub?: string;
  readonly [claim: string]: unknown;
}

interface Decoded {
  header: { alg?: unknown; kid?: unknown; typ?: unknown };
  payload: ExternalClaims;
}

/** A provider may list a user's groups in the token. */
const MAX_TOKEN_LENGTH = 16 * 1024;

const decode = createDecoder({ complete: true });

function decoded(token: string): Decoded | undefined {
  try {
    return decode(token) as Decoded;
  } catch {
    return undefined;
  }
}

function isUnexpired({ exp }: ExternalClaims): boolean {
  return Number.isFinite(exp) && Date.now() < exp * 1000;
}

/** RFC 8725, section 3.12: the same key may sign other kinds of token, such as `logout+jwt` or our refresh tokens. */
function isOfOtherKind({ header, payload }: Decoded): boolean {
  const type = typeof header.typ === 'string' ? header.typ.toLowerCase().replace(/^application\//, '') : '';
  return (type.endsWith('+jwt') && type !== 'at+jwt') || payload.token_type === 'refresh';
}

/** Reads the tokens that somebody else has issued. */
export class ExternalTokens {
  /** By digest, each with the keys of that time, so that a token ends when its key is withdrawn. */
  readonly #verified = new LRUCache<string, { claims: ExternalClaims; keys: KeyList }>({ max: MAX_REMEMBERED });

  constructor(
    private readonly source: KeySource,
    private readonly algorithms: readonly unknown[],
    private readonly parties: Parties,
  ) {}

  /** Undefined for a token that is not valid. Throws a 503 for one that cannot be checked. */
  read(token: string, log: Logger): MaybePromise<ExternalClaims | undefined> {
    if (token.length > MAX_TOKEN_LENGTH) return undefined;
    const digest = hash('sha256', token, 'base64');
    return after(this.source.current(log), (keys) => {
      const known = this.#verified.get(digest);
      if (known?.keys === keys) return isUnexpired(known.claims) ? known.claims : undefined;
      return this.#verify(token, digest, keys, log);
    });
  }

  async #verify(token: string, digest: string, current: KeyList, log: Logger): Promise<ExternalClaims | undefined> {
    const parts = decoded(token);
    // Before the signature, so that a token which no key could save causes no fetch.
    if (!parts || !this.#isAcceptable(parts)) return undefined;
    const keys = await this.#keysThatSigned(token, parts.header.kid, current, log);
    if (!keys) return undefined;
    freezeDeeply(parts.payload);
    this.#verified.set(digest, { claims: parts.payload, keys });
    return parts.payload;
  }

  #isAcceptable(parts: Decoded): boolean {
    const { header, payload } = parts;
    if (!this.algorithms.includes(header.alg) || isOfOtherKind(parts)) return false;
    return isUnexpired(payload) && this.parties.accept(payload as object);
  }

  #keysThatSigned(token: string, kid: unknown, current: KeyList, log: Logger): MaybePromise<KeyList | undefined> {
    const hasKey = (keys: KeyList): boolean =>
      keys.some(({ id, accepts }) => (kid === undefined || id === undefined || id === kid) && accepts(token));
    if (hasKey(current)) return current;
    const isKnownKey = kid !== undefined && current.some(({ id }) => id === kid);
    return isKnownKey ? undefined : this.source.search?.(hasKey, log);
  }
}
