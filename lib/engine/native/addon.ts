import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { messageOf } from '../../errors';
import { isBundled } from '../../support';
import type { ConnectionLimits } from '../engine';

export type CatalogHandle = { readonly __handle: 'catalog' };
export type ServerHandle = { readonly __handle: 'server' };

export interface BindOptions {
  /** Empty for a thread that does not listen, and only adopts connections. */
  address: string;
  port: number;
  backlog: number;
  ipv6Only: boolean;
  reusePort: boolean;
}

export interface ThreadLimits extends ConnectionLimits {
  idleCloseMs: number;
  sweepIntervalMs: number;
}

/** addon/entry.h describes these. */
export type DirectParts = [target: string, names: string, values: string, etag: string, head: string, head304: string];
export type EntryParts = [key: string, variant: string, meta: string, ...direct: DirectParts, body: Buffer];

/** The functions of addon/store_bindings.c and addon/server_bindings.c. */
export interface Addon {
  createCatalog(): CatalogHandle;
  closeCatalog(catalog: CatalogHandle): void;
  /** Takes the target, then each header's name and value, a line each. On a miss, says if any direct answer exists. */
  match(
    catalog: CatalogHandle,
    lines: string,
  ): [head: string, body: Buffer, ageSeconds: number, head304: string] | boolean;
  addStore(catalog: CatalogHandle, maxBytes: number): number;
  setEntry(catalog: CatalogHandle, store: number, ttlMs: number, kind: number, ...parts: EntryParts): boolean;
  setDerived(catalog: CatalogHandle, store: number, baseVariant: string, ...parts: EntryParts): boolean;
  hasEntry(catalog: CatalogHandle, store: number, key: string, variant: string): boolean;
  setLease(catalog: CatalogHandle, store: number, endsAt: number): void;
  getEntry(catalog: CatalogHandle, store: number, key: string, variant: string): [string, Buffer] | undefined;
  /** Like `getEntry`, but gives only a number that no other entry of the store ever has. */
  getSerial(catalog: CatalogHandle, store: number, key: string, variant: string): number | undefined;
  deleteKey(catalog: CatalogHandle, store: number, key: string): void;
  deleteVariant(catalog: CatalogHandle, store: number, key: string, variant: string): void;
  listKeys(catalog: CatalogHandle, store: number): string[];
  readStats(
    catalog: CatalogHandle,
    store: number,
  ): [entries: number, bytes: number, directHits: number, nativeHits: number];

  /** Returns a libuv error number if it cannot listen. */
  start(
    catalog: CatalogHandle,
    options: BindOptions,
    limits: ThreadLimits,
    onEvents: (batch: Buffer) => void,
  ): ServerHandle | number;
  /** After a batch of events, no other is delivered until a call with `rearm`. */
  post(server: ServerHandle, commands: Buffer, length: number, rearm: boolean): void;
  /** Serves a connection that Node accepted, through a copy of its descriptor. False if there is no room for one. */
  adopt(server: ServerHandle, fd: number): boolean | undefined;
  endpoint(server: ServerHandle): string | undefined;
  countConnections(server: ServerHandle): number | undefined;
  holdProcess(server: ServerHandle, hold: boolean): void;
  stopAccepting(server: ServerHandle): void;
  stop(server: ServerHandle): void;
}

const platform = require('../../../addon/platform.js') as {
  BUILT: string;
  prebuiltFor(): string;
  unsupportedHost(): string | undefined;
};

/** The files to try, in order, and what to do if none of them loads. */
function whereToLook(): { files: string[]; cure: string } {
  const prebuilt = platform.prebuiltFor();
  const named = process.env.FLINTWORK_ADDON;
  if (named) return { files: [resolve(named)], cure: `FLINTWORK_ADDON must name a copy of flintwork/${prebuilt}.` };
  if (isBundled) {
    const cure = `Copy node_modules/flintwork/${prebuilt} beside the bundle, or set FLINTWORK_ADDON to its path.`;
    return { files: [join(__dirname, 'flintwork.node')], cure };
  }
  return {
    files: [platform.BUILT, prebuilt].map((file) => join(__dirname, '..', '..', '..', file)),
    cure: 'Install a C and C++ compiler, make and Python 3, then run `npm rebuild flintwork`.',
  };
}

/** Throws if the addon is absent or does not load. The message has the cure, if there is one. */
export function loadAddon(): Addon {
  const host = platform.unsupportedHost();
  if (host) throw new Error(`The native addon does not run on ${host}.`);

  const { files, cure } = whereToLook();
  let cause: unknown;
  for (const file of files.filter((each) => existsSync(each))) {
    try {
      return require(file) as Addon;
    } catch (error) {
      cause ??= error;
    }
  }
  const reason = cause ? messageOf(cause) : `there is no ${files.at(-1)}`;
  throw new Error(`The native addon could not be loaded: ${reason}. ${cure}`, { cause });
}
