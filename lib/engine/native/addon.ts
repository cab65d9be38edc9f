import { existsSync } from 'node:fs';
import { join } from 'node:path';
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

/** Throws if the addon is absent or does not load. */
export function loadAddon(): Addon {
  const root = join(__dirname, '..', '..', '..');
  const files = [join('build', 'Release'), join('prebuilds', `${process.platform}-${process.arch}`)]
    .map((folder) => join(root, folder, 'flintwork.node'))
    .filter((file) => existsSync(file));

  let failure: unknown;
  for (const file of files) {
    try {
      return require(file) as Addon;
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure ?? new Error('it was not built');
}
