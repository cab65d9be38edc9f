import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import { tokensOf } from '../http/headers';
import type { HttpResponse } from '../http/response';
import type { CookieCipher } from './cookie-cipher';
import { makeToken } from './csrf-tokens';
import type { SessionSettings } from './options';

/** All that a cookie holds. The app's keys have a place of their own, so they cannot clash with the rest. */
export interface Content {
  readonly data?: Readonly<Record<string, unknown>>;
  readonly user?: { readonly id: string | number; readonly stamp?: string };
  readonly csrf?: string;
}

/** Browsers drop, without a word, a cookie whose name and value are longer. */
const MAX_COOKIE_BYTES = 4096;

/** A proxy that kept this response would hand one caller's cookie or token to the next. */
function keepFromProxies(response: HttpResponse): void {
  const given = tokensOf(response.headers['cache-control']);
  if (given.some((directive) => /^(no-store|private)$/i.test(directive))) return;
  const kept = given.filter((directive) => !/^(public|s-maxage)\b/i.test(directive));
  response.setHeader('cache-control', ['private', ...kept].join(', '));
}

/** The session cookie of one request: decrypted on first use, and sent again only if it changed. */
export class SessionCookie {
  readonly #ctx: Context;
  readonly #settings: SessionSettings;
  readonly #cipher: CookieCipher<Content>;
  #content: Content | undefined;
  /** The value to send; empty to remove the cookie. */
  #outgoing: string | undefined;
  #gaveToken = false;
  #isSent = false;

  constructor(ctx: Context, settings: SessionSettings, cipher: CookieCipher<Content>) {
    this.#ctx = ctx;
    this.#settings = settings;
    this.#cipher = cipher;
  }

  read(): Content {
    // On every read, since middleware may have made the first before a cache began to watch.
    this.#ctx.exchange.watcher?.readPersonal('cookies');
    this.#content ??= this.#open();
    return this.#content;
  }

  /** If it throws, the session is as it was. */
  write(content: Content): void {
    const before = this.read();
    if (this.#isSent) {
      const cure = 'Change it before the response begins, not in a stream, a background task or outer middleware.';
      throw misconfigured('FW_NO_SESSION', `The session was changed after its cookie had been written.\n${cure}`);
    }
    const json = JSON.stringify(content);
    if (json === '{}' && JSON.stringify(before) === json) return;
    const value = json === '{}' ? '' : this.#cipher.encrypt(content);
    const size = this.#settings.name.length + 1 + value.length;
    if (size > MAX_COOKIE_BYTES) {
      const problem = `The session would need a cookie of ${size} bytes, and browsers keep at most ${MAX_COOKIE_BYTES}.`;
      throw misconfigured('FW_SESSION_TOO_LARGE', `${problem}\nKeep large values in a database, and their ids here.`);
    }
    this.#content = content;
    this.#outgoing = value;
    this.#ctx.exchange.isPrivate = true;
  }

  csrfToken(): string {
    const content = this.read();
    this.#gaveToken = true;
    // Even a cache that was told that all callers get one answer must not keep a token.
    this.#ctx.exchange.isPrivate = true;
    this.#ctx.setHeader('cache-control', 'no-store');
    return makeToken(content.csrf, (csrf) => this.write({ ...content, csrf }));
  }

  addTo(response: HttpResponse): void {
    if (this.#isSent) return;
    this.#isSent = true;
    if (this.#content) this.#ctx.exchange.addBuiltInVary(response.headers, 'Cookie');
    if (this.#gaveToken || this.#outgoing !== undefined) keepFromProxies(response);
    if (this.#outgoing === undefined) return;

    const { name, cookie } = this.#settings;
    const isHttps = this.#ctx.exchange.request.protocol === 'https';
    const options = isHttps ? { ...cookie, secure: cookie.secure ?? true } : cookie;
    if (this.#outgoing === '') response.deleteCookie(name, options);
    else response.setCookie(name, this.#outgoing, options);
  }

  #open(): Content {
    const sent = this.#ctx.request.unwatchedCookies[this.#settings.name];
    const opened = sent ? this.#cipher.decrypt(sent, this.#ctx.log) : undefined;
    if (opened?.hasOldKey) this.#outgoing = this.#cipher.encrypt(opened.content);
    return opened?.content ?? {};
  }
}
