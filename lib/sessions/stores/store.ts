import type { MaybePromise } from '../../support';

/** The record of a session that has ended. */
export const ENDED = '';

/**
 * Where `Sessions` keeps its records, which are strings. Each lasts `ttl` seconds from its last write. `add` and
 * `replace` must each test and write in one step. A store that fails must throw, and soon.
 */
export interface SessionStore {
  /** Gives the record, or undefined if there is none or it has expired. */
  get(id: string): MaybePromise<string | undefined>;
  /** Writes only if the id has no record. */
  add(id: string, record: string, ttl: number): MaybePromise<void>;
  /** Writes only over a record that is not empty, and says whether it did. An empty one marks an ended session. */
  replace(id: string, record: string, ttl: number): MaybePromise<boolean>;
  /** Called as the app starts, to open a connection. */
  onStart?(): MaybePromise<void>;
  /** Called as the app stops, to close the connection. */
  onStop?(): MaybePromise<void>;
}
