import { ServiceUnavailable } from '../errors';
import type { MaybePromise } from '../support';
import type { OpenedCookie } from './cookie-cipher';
import type { SessionState } from './state';

/** Where sessions are kept between requests: in their cookies, or in a store. */
export interface Keeper {
  /** The session that a cookie stands for. It is empty if there is none. */
  open(cookie: OpenedCookie | undefined): MaybePromise<SessionState>;
  /** Throws if it could not be kept. */
  checkSize(state: SessionState): void;
  /** Gives what the new cookie must stand for, or nothing if the session has ended meanwhile. */
  save(state: SessionState, found: SessionState): MaybePromise<SessionState | undefined>;
}

export function storeUnavailable(): Error {
  return new ServiceUnavailable('Sessions are unavailable for now. Try again shortly.');
}
