import { serialize } from 'cookie';
import { checkOptionNames } from '../support';

/** The attributes of a `Set-Cookie` header. */
export interface CookieOptions {
  /** `/` by default. */
  path?: string;
  /** Sends it to this domain and its subdomains. Left out, only to the host that set it. */
  domain?: string;
  /** Seconds until it ends. Without this or `expires`, it ends with the browser's session. */
  maxAge?: number;
  /** When it ends. A browser prefers `maxAge` if it gets both. */
  expires?: Date;
  /** Hides it from a page's scripts. Off by default. */
  httpOnly?: boolean;
  /**
   * Sends it only over HTTPS. Off by default, except with `sameSite: 'none'`, `partitioned`, or a name that starts with
   * `__Secure-` or `__Host-`.
   */
  secure?: boolean;
  /** `lax` by default. `none` makes the cookie `secure`, as browsers demand. */
  sameSite?: 'lax' | 'strict' | 'none';
  /** Has the browser keep a separate one for each site that embeds yours. Off by default. */
  partitioned?: boolean;
}

/** An entry of `responseCookies`, which a level sets on its answers. */
export interface ResponseCookie extends CookieOptions {
  /** A response's own cookie of this name wins. */
  name: string;
  /** It is percent-encoded when it is sent. */
  value: string;
}

const OPTIONS = ['path', 'domain', 'maxAge', 'expires', 'httpOnly', 'secure', 'sameSite', 'partitioned'];

export function cookieHeader(name: string, value: string, options: CookieOptions = {}): string {
  // A misspelt `httpOnly` would leave the cookie open to scripts.
  checkOptionNames('A cookie', options, OPTIONS);
  const { path = '/', sameSite = 'lax', partitioned } = options;
  // Browsers drop each of these silently unless it is Secure.
  const secure = options.secure ?? (sameSite === 'none' || partitioned || /^__(Secure|Host)-/.test(name));
  return serialize(name, String(value).toWellFormed(), { ...options, path, sameSite, secure });
}

export function expiredCookieHeader(name: string, options?: CookieOptions): string {
  return cookieHeader(name, '', { ...options, maxAge: 0, expires: new Date(0) });
}
