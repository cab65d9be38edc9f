import { hkdfSync, randomFillSync } from 'node:crypto';
import type * as Nacl from 'tweetnacl';
import type { SessionSettings } from './options';
import { type Content, nowInSeconds, type SessionState } from './state';

/** Version 1 holds the session, and version 2 its id in a store. A cookie of any other version counts as none. */
type Payload = { v: 1; content: Content; since?: number } | { v: 2; id: string; since: number };

/** `__ts` is the time of writing, in Unix seconds. */
type DatedPayload = Payload & { __ts: number };

/** It has either `content` or `id`. */
export interface OpenedCookie {
  content?: Content;
  id?: string;
  since: number;
  /** In Unix seconds, like `since`. */
  endsAt: number;
  /** The same for every copy of this cookie, however its base64 is spelled. */
  nonce: string;
  hasOldKey: boolean;
}

function textOf({ buffer, byteOffset, length }: Uint8Array, encoding: BufferEncoding): string {
  return Buffer.from(buffer, byteOffset, length).toString(encoding);
}

/** The library tests with `instanceof`, which a Buffer fails in some test runners' sandboxes. */
function bytesOf(text: string, encoding: BufferEncoding): Uint8Array {
  const { buffer, byteOffset, length } = Buffer.from(text, encoding);
  return new Uint8Array(buffer, byteOffset, length);
}

/** A cookie is `box.nonce`, both in base64url. The box is NaCl's secretbox (XSalsa20-Poly1305) around JSON. */
export class CookieCipher {
  readonly #secretbox = (require('tweetnacl') as typeof Nacl).secretbox;
  readonly #keys: readonly Uint8Array[];
  readonly #maxAge: number;
  readonly #lifetime: number | undefined;

  constructor({ secrets, name, cookie, lifetime }: SessionSettings) {
    // A key for this cookie alone, so that one secret may also serve other cookies, or sign tokens.
    this.#keys = secrets.map((secret) => new Uint8Array(hkdfSync('sha256', secret, name, 'flintwork session', 32)));
    this.#maxAge = cookie.maxAge;
    this.#lifetime = lifetime;
  }

  encrypt(state: SessionState): string {
    const payload: DatedPayload = { ...this.#payloadOf(state), __ts: nowInSeconds() };
    const nonce = randomFillSync(new Uint8Array(this.#secretbox.nonceLength));
    const box = this.#secretbox(bytesOf(JSON.stringify(payload), 'utf8'), nonce, this.#keys[0]!);
    return `${textOf(box, 'base64url')}.${textOf(nonce, 'base64url')}`;
  }

  /** Nothing for a cookie that is altered, expired or another's. */
  decrypt(cookie: string): OpenedCookie | undefined {
    const [box, nonce] = cookie.split('.', 2).map((part) => bytesOf(part, 'base64url'));
    if (nonce?.length !== this.#secretbox.nonceLength) return undefined;
    for (const [index, key] of this.#keys.entries()) {
      const json = this.#secretbox.open(box!, nonce, key);
      if (!json) continue;
      const session = this.#sessionIn(JSON.parse(textOf(json, 'utf8')) as DatedPayload);
      return session && { ...session, nonce: textOf(nonce, 'base64url'), hasOldKey: index > 0 };
    }
    return undefined;
  }

  #payloadOf({ id, content, since }: SessionState): Payload {
    if (id !== undefined) return { v: 2, id, since };
    return this.#lifetime === undefined ? { v: 1, content } : { v: 1, content, since };
  }

  #sessionIn(payload: DatedPayload): Pick<OpenedCookie, 'content' | 'id' | 'since' | 'endsAt'> | undefined {
    // A cookie that was written without a `lifetime` may not say when it began, so its last change stands in.
    const since = payload.since ?? payload.__ts;
    const endsAt = Math.min(payload.__ts + this.#maxAge, since + (this.#lifetime ?? Infinity));
    const isCurrent = Date.now() / 1000 < endsAt;
    if (!isCurrent) return undefined;
    if (payload.v === 1) return { content: payload.content, since, endsAt };
    return payload.v === 2 && typeof payload.id === 'string' ? { id: payload.id, since, endsAt } : undefined;
  }
}
