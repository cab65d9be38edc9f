import { serialize } from 'cookie';
import { checkOptionNames } from '../support';

export interface CookieOptions {
  /** `/` by default. */
  path?: string;
  domain?: string;
  /** Seconds. */
  maxAge?: number;
  expires?: Date;
  httpOnly?: boolean;
  secure?: boolean;
  /** `lax` by default. `none` makes the cookie `secure`, as browsers demand. */
  sameSite?: 'lax' | 'strict' | 'none';
  partitioned?: boolean;
}

export interface ResponseCookie extends CookieOptions {
  name: string;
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
