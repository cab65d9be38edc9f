import { relative } from 'node:path';
import { App } from '../app/app';
import { loadModule, type ModuleExports } from '../support';
import { CommandError } from './command';

const never = (): Promise<never> => new Promise(() => undefined);

/** From now on no app starts. The promise of `listen` or `init` stays pending, so the code after it does not run. */
function interceptListen(): Promise<App> {
  return new Promise((resolve) => {
    function intercept(this: App): Promise<never> {
      resolve(this);
      return never();
    }
    // `listen` and `init` call these, and so does `flintwork/testing`.
    App.prototype.start = intercept;
    App.prototype.startServices = intercept;
  });
}

async function fromExport(value: unknown, label: string): Promise<App> {
  const made: unknown = await (typeof value === 'function' ? value() : value);
  if (made instanceof App) return made;
  throw new CommandError(`${label} is neither an App nor a function that gives one.`);
}

/** Only functions of the agreed names are called, since any other might do anything. */
function chooseExport(exported: ModuleExports, shown: string): string | undefined {
  const apps = Object.keys(exported).filter((name) => exported[name] instanceof App);
  const preferred = ['default', 'app'].find((name) => apps.includes(name));
  if (preferred === undefined && apps.length > 1)
    throw new CommandError(`${shown} exports several apps: ${apps.join(', ')}. Choose one with --export.`);
  return preferred ?? apps[0] ?? ['createApp', 'default'].find((name) => typeof exported[name] === 'function');
}

async function loadExports(file: string): Promise<ModuleExports> {
  const loaded: unknown = await loadModule(file, file);
  // What is assigned to `module.exports` is a CommonJS module's default.
  const isDefault = typeof loaded === 'function' || loaded instanceof App || loaded instanceof Promise;
  return isDefault ? { ...loaded, default: loaded } : { ...(loaded as ModuleExports) };
}

/** The app that a module exports or starts. It changes `App` for good, so it is for a process that then ends. */
export function findApp(file: string, exportName: string | undefined): Promise<App> {
  const shown = relative('.', file);
  let hasListened = false;
  const listened = interceptListen().finally(() => {
    hasListened = true;
  });

  const exported = loadExports(file).then((exports) => {
    // A module that has already started its app need not make a second.
    if (exportName === undefined && hasListened) return listened;
    const name = exportName ?? chooseExport(exports, shown);
    if (name === undefined) return listened;
    if (!Object.hasOwn(exports, name)) throw new CommandError(`${shown} has no export named ${name}.`);
    return Promise.race([
      fromExport(exports[name], `The export ${name} of ${shown}`),
      ...(hasListened ? [] : [listened]),
    ]);
  });

  const idle = new Promise<never>((_, reject) => {
    process.once('beforeExit', () => {
      const cure = hasListened
        ? 'It awaits listen(), so its exports cannot be read. Leave --export out.'
        : 'It must call listen(), or export an App, or export a function that makes one as its default or as createApp.';
      reject(new CommandError(`${shown} gave no app.\n${cure}`));
    });
  });

  // A module that awaits `listen` at its top level never finishes loading.
  return Promise.race([exported, idle, ...(exportName === undefined ? [listened] : [])]);
}
