import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import { tokensOf } from '../http/headers';
import type { HttpResponse } from '../http/response';
import { after, attempt, type MaybePromise } from '../support';
import type { CookieCipher, OpenedCookie } from './cookie-cipher';
import { makeToken } from './csrf-tokens';
import { type Keeper, storeUnavailable } from './keeper';
import type { SessionSettings } from './options';
import { type Content, isEmpty, newSession, secondsLeft, type SessionState } from './state';

/** A proxy that kept this response would hand one caller's cookie or token to the next. */
function keepFromProxies(response: HttpResponse): void {
  const given = tokensOf(response.headers['cache-control']);
  if (given.some((directive) => /^(no-store|private)$/i.test(directive))) return;
  const kept = given.filter((directive) => !/^(public|s-maxage)\b/i.test(directive));
  response.setHeader('cache-control', ['private', ...kept].join(', '));
}

/** The session of one request. It is saved, and its cookie sent again, only if it changed. */
export class SessionCookie {
  readonly #ctx: Context;
  readonly #settings: SessionSettings;
  readonly #cipher: CookieCipher;
  readonly #keeper: Keeper;
  #loading: MaybePromise<void> = undefined;
  #hasOldKey = false;
  /** As the request found it. It stays unset if the store fails. */
  #found: SessionState | undefined;
  #changed: SessionState | undefined;
  #wasRead = false;
  #gaveToken = false;
  #isSent = false;

  constructor(ctx: Context, settings: SessionSettings, cipher: CookieCipher, keeper: Keeper) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#cipher = cipher;
    this.#keeper = keeper;
  }

  /** A store's failure is left for `read` to throw, so that a route that does not use the session still answers. */
  load(): MaybePromise<void> {
    if (this.#found || this.#loading) return this.#loading;
    const cookie = this.#decrypt();
    if (cookie) this.#ctx.exchange.watcher?.acceptance?.endBy(cookie.endsAt * 1000);
    this.#hasOldKey = cookie?.hasOldKey ?? false;
    const open = (): MaybePromise<void> =>
      after(this.#keeper.open(cookie), (state) => {
        this.#found = state;
      });
    this.#loading = attempt(open, (error) => this.#logFailure(error));
    return this.#loading;
  }

  read(): Content {
    return this.#current().content;
  }

  /** If it throws, the session is as it was. */
  write(content: Content): void {
    const current = this.#current();
    // An empty session may be one that has ended, and its id must not serve again.
    this.#change(isEmpty(current.content) ? newSession(content) : { ...current, content });
  }

  /** Ends the session, and starts one with a new id and a whole lifetime. */
  restart(content: Content): void {
    this.#change(newSession(content));
  }

  csrfToken(): string {
    const content = this.read();
    this.#gaveToken = true;
    // Even a cache that was told that all callers get one answer must not keep a token.
    this.#ctx.exchange.isPrivate = true;
    this.#ctx.setHeader('cache-control', 'no-store');
    return makeToken(content.csrf, (csrf) => this.write({ ...content, csrf }));
  }

  /** Saves the session, and only then adds its cookie. */
  addTo(response: HttpResponse): MaybePromise<void> {
    if (this.#isSent) return;
    this.#isSent = true;
    if (!this.#wasRead) return;
    this.#ctx.exchange.addBuiltInVary(response.headers, 'Cookie');
    if (this.#gaveToken) keepFromProxies(response);
    const saved = attempt(
      () => this.#save(),
      (error) => {
        this.#logFailure(error);
        throw storeUnavailable();
      },
    );
    return after(saved, (state) => state && this.#setCookie(response, state));
  }

  #current(): SessionState {
    // On every read, since middleware may have made the first before a cache began to watch.
    this.#ctx.exchange.watcher?.readPersonal('cookies');
    void this.load();
    if (!this.#found) throw storeUnavailable();
    this.#wasRead = true;
    return this.#changed ?? this.#found;
  }

  #change(next: SessionState): void {
    const current = this.#current();
    if (this.#isSent) {
      const cure = 'Change it before the response begins, not in a stream, a background task or outer middleware.';
      throw misconfigured('FW_NO_SESSION', `The session was changed after its cookie had been written.\n${cure}`);
    }
    if (isEmpty(next.content) && isEmpty(current.content) && current.id === undefined) return;
    this.#keeper.checkSize(next);
    this.#changed = next;
    this.#ctx.exchange.isPrivate = true;
  }

  /** Gives the session that the browser must get a new cookie for, if there is one. */
  #save(): MaybePromise<SessionState | undefined> {
    if (this.#changed) return this.#keeper.save(this.#changed, this.#found!);
    return this.#hasOldKey && !isEmpty(this.#found!.content) ? this.#found : undefined;
  }

  #setCookie(response: HttpResponse, state: SessionState): void {
    keepFromProxies(response);
    const { name, cookie } = this.#settings;
    const isHttps = this.#ctx.exchange.request.protocol === 'https';
    const options = isHttps ? { ...cookie, secure: cookie.secure ?? true } : cookie;
    if (isEmpty(state.content)) response.deleteCookie(name, options);
    else
      response.setCookie(name, this.#cipher.encrypt(state), { ...options, maxAge: secondsLeft(state, this.#settings) });
  }

  #decrypt(): OpenedCookie | undefined {
    const sent = this.#ctx.request.unwatchedCookies[this.#settings.name];
    return sent ? this.#cipher.decrypt(sent) : undefined;
  }

  #logFailure(error: unknown): void {
    this.#ctx.reportUnexpected(error, 'The session store failed');
  }
}
