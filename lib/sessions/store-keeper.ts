import { randomBytes } from 'node:crypto';
import { misconfigured } from '../errors';
import type { MaybePromise } from '../support';
import type { OpenedCookie } from './cookie-cipher';
import type { Keeper } from './keeper';
import type { SessionSettings } from './options';
import { type Content, isEmpty, newSession, secondsLeft, type SessionState } from './state';
import { ENDED, type SessionStore } from './stores/store';

/** Raise it when a record changes shape. A record of any other version counts as none. */
const RECORD_VERSION = 1;
const MAX_RECORD_BYTES = 65_536;

function writeRecord(content: Content): string {
  return JSON.stringify({ v: RECORD_VERSION, content });
}

function readRecord(record: string | undefined): Content {
  try {
    const { v, content } = JSON.parse(record ?? ENDED) as { v: unknown; content: Content | undefined };
    return v === RECORD_VERSION ? (content ?? {}) : {};
  } catch {
    return {};
  }
}

/** A CSRF secret alone lets nobody in, so it stays in the cookie, and visitors who only see a form fill no store. */
function needsStore({ data, user }: Content): boolean {
  return data !== undefined || user !== undefined;
}

/** Keeps sessions in a store, and their ids in their cookies. */
export class StoreKeeper implements Keeper {
  readonly #store: SessionStore;
  readonly #settings: SessionSettings;

  constructor(store: SessionStore, settings: SessionSettings) {
    this.#store = store;
    this.#settings = settings;
  }

  open(cookie: OpenedCookie | undefined): MaybePromise<SessionState> {
    if (!cookie) return newSession();
    const { id, content = {}, since, nonce } = cookie;
    if (id !== undefined) return this.#load(id, since);
    return needsStore(content) ? this.#adopt({ id: nonce, content, since }) : { content, since };
  }

  checkSize({ content }: SessionState): void {
    const size = Buffer.byteLength(writeRecord(content));
    if (size <= MAX_RECORD_BYTES) return;
    const problem = `The session would take ${size} bytes, and a store keeps at most ${MAX_RECORD_BYTES} for each.`;
    throw misconfigured('FW_SESSION_TOO_LARGE', `${problem}\nKeep large values in a database, and their ids here.`);
  }

  async save(state: SessionState, found: SessionState): Promise<SessionState | undefined> {
    const { content, id } = state;
    const ttl = secondsLeft(state, this.#settings);
    if (id !== undefined && !isEmpty(content)) {
      // No cookie goes out for a session that has ended: the browser may have a newer one by now.
      const isLive = await this.#store.replace(id, writeRecord(content), ttl);
      return isLive ? state : undefined;
    }

    // The mark outlasts every cookie of the session, so that none can be adopted again.
    if (found.id !== undefined) await this.#store.replace(found.id, ENDED, this.#settings.cookie.maxAge + 1);
    if (!needsStore(content)) return state;
    const newId = randomBytes(24).toString('base64url');
    await this.#store.add(newId, writeRecord(content), ttl);
    return { ...state, id: newId };
  }

  async #load(id: string, since: number): Promise<SessionState> {
    return { id, since, content: readRecord(await this.#store.get(id)) };
  }

  /** A cookie from before the store holds its session itself. All its copies have one nonce, which becomes the id. */
  async #adopt(state: Required<SessionState>): Promise<SessionState> {
    const record = await this.#store.get(state.id);
    if (typeof record === 'string') return { ...state, content: readRecord(record) };
    await this.#store.add(state.id, writeRecord(state.content), secondsLeft(state, this.#settings));
    // Another request may have adopted it first, and even ended it.
    return this.#load(state.id, state.since);
  }
}
