import { HttpException, messageOf, withoutStack } from '../../errors';
import { isRecord, type Logger, type MaybePromise } from '../../support';
import type { JwtAlgorithm } from '../keys';
import { fetchJson, nextUrl } from './fetch-json';
import { type KeyList, type KeySource, publishedKey } from './key-source';

/** For discovery and the keys together. */
const TIMEOUT_MS = 3000;
/** How long a key that the provider has withdrawn may still be trusted. */
const MAX_AGE_MS = 10 * 60_000;
/** The wait after a fetch that failed, or did not bring the key that it was made for. */
const PAUSE_MS = 5000;

/** OpenID Connect Discovery, section 4. */
export function discoveryUrlOf(issuer: string): URL {
  return new URL(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`);
}

/** A clock that is set back must not put the next fetch off. */
function isWithin(ms: number, time: number): boolean {
  return Math.abs(Date.now() - time) < ms;
}

/** The keys that an identity provider publishes. They are fetched when a token first needs them. */
export class PublishedKeys implements KeySource {
  #keys: KeyList = [];
  #fetchedAt = -Infinity;
  #pausedAt = -Infinity;
  #isDown = false;
  #fetching: Promise<void> | undefined;

  constructor(
    private readonly issuer: string,
    private readonly jwksUri: URL | undefined,
    private readonly algorithms: readonly JwtAlgorithm[],
  ) {}

  current(log: Logger): MaybePromise<KeyList> {
    if (this.#keys.length === 0 || isWithin(MAX_AGE_MS, this.#fetchedAt)) return this.#keys;
    const refreshed = this.#refresh(log);
    // During an outage, no request with a known key waits for another try.
    return this.#isDown ? this.#keys : refreshed.then(() => this.#keys);
  }

  async search(hasKey: (keys: KeyList) => boolean, log: Logger): Promise<KeyList | undefined> {
    const before = this.#keys;
    await this.#refresh(log);
    if (this.#keys !== before && hasKey(this.#keys)) {
      // Only the provider can bring this about, so it is no way to flood it.
      this.#pausedAt = -Infinity;
      return this.#keys;
    }
    if (!this.#isDown) return undefined;
    const headers = { 'retry-after': String(PAUSE_MS / 1000) };
    throw withoutStack(() => new HttpException('The access token cannot be checked now.', { status: 503, headers }));
  }

  /** All callers share one fetch. It never rejects. */
  async #refresh(log: Logger): Promise<void> {
    if (!isWithin(PAUSE_MS, this.#pausedAt)) this.#fetching ??= this.#replaceKeys(log);
    await this.#fetching;
  }

  async #replaceKeys(log: Logger): Promise<void> {
    try {
      this.#keys = await this.#fetchKeys(AbortSignal.timeout(TIMEOUT_MS));
      this.#fetchedAt = Date.now();
      this.#isDown = false;
      if (this.#keys.length === 0) log.warn(`${this.issuer} publishes no key that ExternalJwtBackend can use`);
    } catch (error) {
      this.#isDown = true;
      // `fetch` says only that it failed, and has the reason as its cause.
      const reason = messageOf((error as Error).cause ?? error);
      log.warn(`ExternalJwtBackend cannot get the keys of ${this.issuer}: ${reason}`);
    } finally {
      this.#pausedAt = Date.now();
      this.#fetching = undefined;
    }
  }

  async #fetchKeys(signal: AbortSignal): Promise<KeyList> {
    const url = this.jwksUri ?? (await this.#discover(signal));
    const { keys } = await fetchJson(url, signal);
    if (!Array.isArray(keys)) throw new Error(`${url} sent no list of keys`);
    return keys.filter(isRecord).flatMap((jwk) => publishedKey(jwk, this.algorithms) ?? []);
  }

  async #discover(signal: AbortSignal): Promise<URL> {
    const url = discoveryUrlOf(this.issuer);
    const { issuer, jwks_uri: jwksUri } = await fetchJson(url, signal);
    // RFC 8725, section 3.8: the keys must be those of this very issuer.
    if (issuer !== this.issuer) throw new Error(`${url} names another issuer, ${String(issuer)}`);
    return nextUrl(jwksUri, url);
  }
}
