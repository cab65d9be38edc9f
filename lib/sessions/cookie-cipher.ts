import { hkdfSync } from 'node:crypto';
import type { Logger } from '../support';
import type { SessionSettings } from './options';
import { decoratorsOf } from './plugin-host';
import type { Content, SessionState } from './state';

interface PluginSession {
  /** On one that was just decoded: whether it took a key other than the first. */
  changed: boolean;
  get(key: '__ts'): number;
  data(): Payload;
}

interface SecureSession {
  createSecureSession(data: Payload): PluginSession;
  encodeSecureSession(session: PluginSession): string;
  decodeSecureSession(cookie: string, log: Logger): PluginSession | null;
}

/** Version 1 holds the session, and version 2 its id in a store. A cookie of any other version counts as none. */
type Payload = { v: 1; content: Content; since?: number } | { v: 2; id: string; since: number };

/** It has either `content` or `id`. */
export interface OpenedCookie {
  content?: Content;
  id?: string;
  since: number;
  /** The same for every copy of this cookie, however its base64 is spelled. */
  nonce: string;
  hasOldKey: boolean;
}

/** Encrypts and authenticates a cookie's content, with the time of writing, through @fastify/secure-session. */
export class CookieCipher {
  readonly #plugin: SecureSession;
  readonly #lifetime: number | undefined;

  constructor({ secrets, name, cookie, lifetime }: SessionSettings) {
    // A key for this cookie alone, so that one secret may also serve other cookies, or sign tokens.
    const key = secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, name, 'flintwork session', 32)));
    this.#plugin = decoratorsOf(require('@fastify/secure-session'), { key, expiry: cookie.maxAge });
    this.#lifetime = lifetime;
  }

  encrypt(state: SessionState): string {
    const session = this.#plugin.createSecureSession(this.#payloadOf(state));
    const encrypted = this.#plugin.encodeSecureSession(session);
    // The plugin's `;`, `+` and `/` would be percent-encoded, and a session's size would then be a matter of chance.
    return encrypted
      .split(';')
      .map((part) => Buffer.from(part, 'base64').toString('base64url'))
      .join('.');
  }

  /** Nothing for a cookie that is altered, expired or another's. */
  decrypt(cookie: string, log: Logger): OpenedCookie | undefined {
    const encoded = cookie.replace('.', ';');
    const session = this.#plugin.decodeSecureSession(encoded, log);
    if (!session) return undefined;
    const payload = session.data();
    const since = payload.since ?? session.get('__ts');
    if (Date.now() / 1000 >= since + (this.#lifetime ?? Infinity)) return undefined;
    const nonce = Buffer.from(encoded.split(';')[1]!, 'base64').toString('base64url');
    const common = { since, nonce, hasOldKey: session.changed };
    if (payload.v === 1) return { ...common, content: payload.content };
    return payload.v === 2 && typeof payload.id === 'string' ? { ...common, id: payload.id } : undefined;
  }

  #payloadOf({ id, content, since }: SessionState): Payload {
    if (id !== undefined) return { v: 2, id, since };
    return this.#lifetime === undefined ? { v: 1, content } : { v: 1, content, since };
  }
}
