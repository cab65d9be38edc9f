import { misconfigured } from '../errors';
import type { CookieCipher, OpenedCookie } from './cookie-cipher';
import type { Keeper } from './keeper';
import type { SessionSettings } from './options';
import { newSession, type SessionState } from './state';

/** Browsers drop, without a word, a cookie whose name and value are longer. */
const MAX_COOKIE_BYTES = 4096;

/** Keeps the whole session in its cookie. */
export class CookieKeeper implements Keeper {
  readonly #name: string;
  readonly #cipher: CookieCipher;

  constructor({ name }: SessionSettings, cipher: CookieCipher) {
    this.#name = name;
    this.#cipher = cipher;
  }

  open(cookie: OpenedCookie | undefined): SessionState {
    return cookie?.content ? { content: cookie.content, since: cookie.since } : newSession();
  }

  checkSize(state: SessionState): void {
    const size = this.#name.length + 1 + this.#cipher.encrypt(state).length;
    if (size <= MAX_COOKIE_BYTES) return;
    const problem = `The session would need a cookie of ${size} bytes, and browsers keep at most ${MAX_COOKIE_BYTES}.`;
    throw misconfigured('FW_SESSION_TOO_LARGE', `${problem}\nKeep large values in a database, and their ids here.`);
  }

  save(state: SessionState): SessionState {
    return state;
  }
}
