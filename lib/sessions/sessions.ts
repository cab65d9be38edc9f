import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import { RequestSlot } from '../http/request-slot';
import type { HttpResponse } from '../http/response';
import { SESSION_SCHEME } from '../http/security-scheme';
import { TRAITS, type Traits } from '../pipeline/traits';
import { onHandshake } from '../pipeline/handshake';
import type { Middleware } from '../routing/contracts';
import type { MaybePromise } from '../support';
import { provideCsrfTokens } from '../views/csrf-token';
import { CookieCipher } from './cookie-cipher';
import { CookieKeeper } from './cookie-keeper';
import type { Keeper } from './keeper';
import { readSessionOptions, type SessionOptions, type SessionSettings } from './options';
import { SessionCookie } from './session-cookie';
import { StoreKeeper } from './store-keeper';

const innermost = new RequestSlot<SessionCookie>();

/** `user` names what needs the session, for the error if there is none. */
export function cookieOf(ctx: Context, user: string): SessionCookie {
  const cookie = innermost.get(ctx);
  if (cookie) return cookie;
  const cure = 'Put new Sessions({ secret }) before it, in the middleware of this route or of a level around it.';
  throw misconfigured('FW_NO_SESSION', `${user} needs a session, and ${ctx.handler.path} has none yet.\n${cure}`);
}

/**
 * Middleware that keeps each caller's session in an encrypted cookie, or in a `store`. List it before what uses the session.
 *
 * @example
 * new App({ middleware: [new Sessions({ secret: process.env.SESSION_SECRET! }), new Csrf()] });
 */
export class Sessions implements Middleware {
  /** It refuses no request, and an answer that used the session is never stored. */
  readonly skipOnStaticHit = true;
  readonly #settings: SessionSettings;
  readonly #cipher: CookieCipher;
  readonly #keeper: Keeper;
  readonly #cookies = new RequestSlot<SessionCookie>();

  constructor(options: SessionOptions) {
    this.#settings = readSessionOptions(options);
    const { store } = this.#settings;
    this.#cipher = new CookieCipher(this.#settings);
    this.#keeper = store ? new StoreKeeper(store, this.#settings) : new CookieKeeper(this.#settings, this.#cipher);
  }

  /** @internal */
  get [TRAITS](): Traits {
    // A subclass that is not built yet cannot tell its cookie's name.
    return { sessionCookie: #settings in this ? this.#settings.name : SESSION_SCHEME.name };
  }

  /** Starts the `store`, if there is one. The app calls it. */
  async onStart(): Promise<void> {
    await this.#settings.store?.onStart?.();
  }

  /** Stops the `store`, if there is one. The app calls it. */
  async onStop(): Promise<void> {
    await this.#settings.store?.onStop?.();
  }

  /** With a store it may give a promise, so an override must return its result. */
  before(ctx: Context): void;
  before(ctx: Context): MaybePromise<void> {
    // One object may be listed at two levels.
    const cookie = this.#cookies.get(ctx) ?? new SessionCookie(ctx, this.#settings, this.#cipher, this.#keeper);
    this.#cookies.set(ctx, cookie);
    innermost.set(ctx, cookie);
    provideCsrfTokens(ctx, () => cookie.csrfToken());
    if (ctx.handler.kind === 'websocket') onHandshake(ctx, (response) => cookie.addTo(response));
    // A session is read synchronously, so a store must be asked ahead. A cookie alone is decrypted on first use.
    return this.#settings.store ? cookie.load() : undefined;
  }

  /** With a store it may give a promise, so an override must return its result. */
  after(ctx: Context, response: HttpResponse): void;
  after(ctx: Context, response: HttpResponse): MaybePromise<void> {
    return this.#cookies.get(ctx)?.addTo(response);
  }
}
