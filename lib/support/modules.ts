import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { isBundled } from './packaging';

export type ModuleExports = Record<string, unknown>;

/** A stack frame names an ES module by URL, and the REPL or `node -e` by no file at all. */
export function fileOf(caller: string | undefined): string {
  return caller?.startsWith('file:') ? fileURLToPath(caller) : resolve(caller ?? 'index.js');
}

export function folderOf(caller: string | undefined): string {
  return dirname(fileOf(caller));
}

let moduleLoader: ((specifier: string) => Promise<unknown>) | undefined;

/**
 * Has `scan`, `namespace` and the settings module loaded by a test runner that compiles only what `import` asks for.
 *
 * @example
 * // In one of Vitest's setupFiles:
 * setModuleLoader((file) => import(file));
 */
export function setModuleLoader(load: (specifier: string) => Promise<unknown>): void {
  moduleLoader = load;
}

/** What to add to the error of a module that could not be loaded, if a bundler or the test runner is the likely cause. */
export function moduleLoaderCure(): string | undefined {
  if (isBundled)
    return "A bundler cannot follow a path in a string. Import the module, as in namespace: () => import('./shop.js').";
  if (moduleLoader || !process.env.VITEST) return undefined;
  return "Under Vitest, call setModuleLoader((file) => import(file)), from 'flintwork/testing', in one of its setupFiles.";
}

/** Loads a module as the file `from` would. `require` goes first, since that is what test runners hook. */
export async function loadModule(specifier: string, from: string): Promise<ModuleExports> {
  if (moduleLoader) {
    const target = specifier.startsWith('.') ? resolve(dirname(from), specifier) : specifier;
    return (await moduleLoader(target)) as ModuleExports;
  }
  const load = createRequire(from);
  const file = load.resolve(specifier.startsWith('file:') ? fileURLToPath(specifier) : specifier);
  // Deno hangs for good in a `require` of an ES module that imports the framework.
  if (process.versions.deno) return (await import(pathToFileURL(file).href)) as ModuleExports;
  try {
    return load(file) as ModuleExports;
  } catch (error) {
    const code = (error as NodeJS.ErrnoException)?.code ?? '';
    if (!/^ERR_REQUIRE_(ESM|ASYNC_MODULE|CYCLE_MODULE)$/.test(code)) throw error;
    return (await import(pathToFileURL(file).href)) as ModuleExports;
  }
}
