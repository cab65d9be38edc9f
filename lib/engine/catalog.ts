import type { StaticStore } from './static-store';

export interface DirectMatch {
  status: number;
  /** Names and values in turn, as `directHeaders` gives them. */
  headers: readonly string[];
  /** Those of them that a 304 has. */
  notModifiedHeaders(): string[];
  body: Buffer;
  ageSeconds: number;
}

/** The stores of one engine. */
export interface Catalog {
  /** False only when no store has a direct answer. */
  readonly mayMatch: boolean;
  createStore(maxBytes: number): StaticStore;
  /** The newest matching answer of the first store that has one. It counts as a use and as a direct hit. */
  match(target: string, rawHeaders: readonly string[]): DirectMatch | undefined;
  /** Empties every store for good. */
  close(): void;
}
