import { badOption, messageOf } from '../errors';
import { cookieHeader, type CookieOptions } from '../http/cookies';
import { checkOptionNames, checkWhole, isStrongSecret, WEAK_SECRET } from '../support';
import type { SessionStore } from './stores/store';

type Secret = string | Uint8Array;

/** The secret and cookie of `Sessions`, how long a session lasts, and where it is kept. */
export interface SessionOptions extends Pick<CookieOptions, 'path' | 'domain' | 'sameSite'> {
  /** At least 32 random bytes or characters. Of a list, the first writes and all read. */
  secret: Secret | readonly Secret[];
  /** The cookie's name; `session` by default. */
  name?: string;
  /** Seconds from a session's last change to its end; 14 days by default. */
  maxAge?: number;
  /** Seconds from a session's start, or from sign-in, to its end, however often it changes. No limit by default. */
  lifetime?: number;
  /** Keeps sessions on the server, so that signing out also ends every copy of the cookie. */
  store?: SessionStore;
  /** Left out, the cookie is `Secure` whenever the request is HTTPS. */
  secure?: boolean;
}

export interface SessionSettings {
  secrets: readonly Secret[];
  name: string;
  lifetime: number | undefined;
  store: SessionStore | undefined;
  cookie: CookieOptions & { maxAge: number };
}

const FORTNIGHT = 14 * 24 * 60 * 60;

function isStore(store: SessionStore | null): boolean {
  return (['get', 'add', 'replace'] as const).every((method) => typeof store?.[method] === 'function');
}

function problemWith({ secrets, name, store, cookie }: SessionSettings): string | undefined {
  const { secure, sameSite, path = '/', domain } = cookie;
  if (secrets.length === 0 || !secrets.every(isStrongSecret)) return WEAK_SECRET;
  if (typeof name !== 'string') return 'name must be a string.';
  if (store !== undefined && !isStore(store))
    return 'store must be a MemorySessionStore, a RedisSessionStore, or an object with get, add and replace.';
  if (secure !== undefined && typeof secure !== 'boolean') return 'secure must be true or false.';
  if (secure === false && (sameSite === 'none' || /^__(Secure|Host)-/.test(name)))
    return 'browsers drop a cookie with this name or sameSite unless it is secure.';
  if (name.startsWith('__Host-') && (path !== '/' || domain !== undefined))
    return 'browsers drop a __Host- cookie that has a path or a domain.';
  try {
    cookieHeader(name, '', cookie);
    return undefined;
  } catch (error) {
    return `${messageOf(error)}.`;
  }
}

export function readSessionOptions(options: SessionOptions): SessionSettings {
  checkOptionNames('Sessions', options, [
    'secret',
    'name',
    'maxAge',
    'lifetime',
    'store',
    'secure',
    'sameSite',
    'path',
    'domain',
  ]);
  const { secret, name = 'session', maxAge = FORTNIGHT, lifetime, store, ...cookie } = options;
  checkWhole('Sessions', 'maxAge', maxAge);
  checkWhole('Sessions', 'lifetime', lifetime);
  const secrets = (Array.isArray(secret) ? secret : [secret]) as Secret[];
  const settings = { secrets, name, lifetime, store, cookie: { ...cookie, maxAge, httpOnly: true } };
  const problem = problemWith(settings);
  if (problem) throw badOption(`Sessions: ${problem}`);
  return settings;
}
