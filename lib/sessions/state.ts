import type { SessionSettings } from './options';

/** All that a session holds. The app's keys have a place of their own, so they cannot clash with the rest. */
export interface Content {
  readonly data?: Readonly<Record<string, unknown>>;
  readonly user?: { readonly id: string | number; readonly stamp?: string };
  readonly csrf?: string;
}

export interface SessionState {
  readonly content: Content;
  /** When it started, in Unix seconds. */
  readonly since: number;
  /** Set if it is in a store. */
  readonly id?: string;
}

export function nowInSeconds(): number {
  return Math.round(Date.now() / 1000);
}

export function newSession(content: Content = {}): SessionState {
  return { content, since: nowInSeconds() };
}

export function isEmpty({ data, user, csrf }: Content): boolean {
  return data === undefined && user === undefined && csrf === undefined;
}

/** How long a session that is saved now lasts. At least a second, since Redis refuses less. */
export function secondsLeft({ since }: SessionState, { cookie, lifetime = Infinity }: SessionSettings): number {
  const ofLifetime = since + lifetime - nowInSeconds();
  return Math.max(1, Math.min(cookie.maxAge, ofLifetime));
}
