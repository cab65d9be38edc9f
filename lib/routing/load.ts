import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { blame, ImproperlyConfigured, messageOf, misconfigured } from '../errors';
import { type Class, fileOf, folderOf, loadModule, type ModuleExports, moduleLoaderCure } from '../support';
import { controllers } from './decorators';
import { isEventClass } from './event-classes';
import { Mount, type RouteEntry } from './include';
import { RouteGroup } from './route-group';

/** The routes of each `namespace` and `scan`. */
export type Loaded = ReadonlyMap<Mount, readonly RouteEntry[]>;

const SKIPPED = /^(\.|node_modules$|__tests__$)/;
const SOURCE_FILE = /(?<!\.(d|spec|test))\.[cm]?[jt]s$/;

async function sourceFiles(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const names = entries.map(({ name }) => name).filter((name) => !SKIPPED.test(name));
  const files: string[] = [];
  for (const name of names.sort()) {
    const path = join(folder, name);
    // Where tsc writes its output beside the source, the output is what runs.
    const isCompiled = name.endsWith('ts') && names.includes(name.replace(/ts$/, 'js'));
    if (entries.find((entry) => entry.name === name)!.isDirectory()) files.push(...(await sourceFiles(path)));
    else if (SOURCE_FILE.test(name) && !isCompiled) files.push(path);
  }
  return files;
}

async function scanFolder(mount: Mount, scan: string | URL): Promise<RouteEntry[]> {
  const folder = typeof scan === 'string' ? resolve(folderOf(mount.callerFile), scan) : fileURLToPath(scan);
  const found = new Set<Class>();
  for (const file of await sourceFiles(folder)) {
    const exported = await loadModule(file, file);
    for (const value of [exported, ...Object.values(exported ?? {})]) {
      if (typeof value !== 'function') continue;
      if (controllers.own(value as Class).length > 0 || isEventClass(value as Class)) found.add(value as Class);
    }
  }
  if (found.size > 0) return [...found];
  throw misconfigured(
    'FW_BAD_INCLUDE',
    `${mount.label} found no controller in ${folder}.\nExport the @Controller classes there.`,
  );
}

async function readNamespace(mount: Mount, namespace: string | (() => Promise<object>)): Promise<RouteEntry[]> {
  const { pattern = 'routePatterns' } = mount.options;
  const exported =
    typeof namespace === 'string'
      ? await loadModule(namespace, fileOf(mount.callerFile))
      : ((await namespace()) as ModuleExports);
  const entries = exported[pattern] ?? (exported.default as ModuleExports | undefined)?.[pattern];
  if (Array.isArray(entries)) return entries as RouteEntry[];
  throw misconfigured(
    'FW_BAD_INCLUDE',
    `The namespace of ${mount.label} exports no list named ${pattern}.\n` +
      `Add \`export const ${pattern} = [SomeController]\` to it, or name another export with \`pattern\`.`,
  );
}

async function loadMount(mount: Mount): Promise<RouteEntry[] | undefined> {
  const { namespace, scan } = mount.options;
  try {
    if (scan !== undefined) return await scanFolder(mount, scan);
    return namespace === undefined ? undefined : await readNamespace(mount, namespace);
  } catch (error) {
    if (error instanceof ImproperlyConfigured) throw error;
    const cure = moduleLoaderCure() ?? 'A relative name starts from the file that calls Include.';
    throw misconfigured('FW_BAD_INCLUDE', `${mount.label} could not be loaded: ${messageOf(error)}\n${cure}`, error);
  }
}

/** Loads every `namespace` and `scan`, so that the route table can then be built synchronously. */
export async function loadTree(root: RouteGroup): Promise<Loaded> {
  const loaded = new Map<Mount, readonly RouteEntry[]>();
  const seen = new Set<unknown>();

  const visit = async (entry: unknown): Promise<void> => {
    if (seen.has(entry)) return;
    seen.add(entry);
    let children: readonly unknown[] = [];
    if (entry instanceof RouteGroup) {
      await entry.prepare();
      children = entry.routeEntries;
    } else if (entry instanceof Mount) {
      const entries = await loadMount(entry).catch((error) => Promise.reject(blame(entry, error)));
      if (entries) loaded.set(entry, entries);
      children = entries ?? [entry.options.routes ?? entry.options.app].flat();
    }
    for (const child of children) await visit(child);
  };
  await visit(root);
  return loaded;
}
