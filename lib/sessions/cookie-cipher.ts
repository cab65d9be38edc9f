import { hkdfSync } from 'node:crypto';
import type { Logger } from '../support';
import { decoratorsOf } from './plugin-host';

interface PluginSession {
  /** On one that was just decoded: whether it took a key other than the first. */
  changed: boolean;
  data(): Record<string, unknown>;
}

interface SecureSession {
  createSecureSession(data: object): PluginSession;
  encodeSecureSession(session: PluginSession): string;
  decodeSecureSession(cookie: string, log: Logger): PluginSession | null;
}

/** Raise it when the content changes shape. A cookie of any other version counts as none. */
const FORMAT_VERSION = 1;

/** Encrypts and authenticates a cookie's content, with the time of writing, through @fastify/secure-session. */
export class CookieCipher<Content> {
  readonly #plugin: SecureSession;

  constructor(secrets: readonly (string | Uint8Array)[], cookieName: string, maxAgeSeconds: number) {
    // A key for this cookie alone, so that one secret may also serve other cookies, or sign tokens.
    const key = secrets.map((secret) => Buffer.from(hkdfSync('sha256', secret, cookieName, 'flintwork session', 32)));
    this.#plugin = decoratorsOf(require('@fastify/secure-session'), { key, expiry: maxAgeSeconds });
  }

  encrypt(content: Content): string {
    const session = this.#plugin.createSecureSession({ v: FORMAT_VERSION, content });
    const encrypted = this.#plugin.encodeSecureSession(session);
    // The plugin's `;`, `+` and `/` would be percent-encoded, and a session's size would then be a matter of chance.
    return encrypted
      .split(';')
      .map((part) => Buffer.from(part, 'base64').toString('base64url'))
      .join('.');
  }

  /** Nothing for a cookie that is altered, expired or another's. */
  decrypt(cookie: string, log: Logger): { content: Content; hasOldKey: boolean } | undefined {
    const session = this.#plugin.decodeSecureSession(cookie.replace('.', ';'), log);
    if (!session) return undefined;
    const { v, content } = session.data();
    return v === FORMAT_VERSION ? { content: content as Content, hasOldKey: session.changed } : undefined;
  }
}
