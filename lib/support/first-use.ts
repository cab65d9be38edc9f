/**
 * Puts off a `require` until the function that this returns is called. Give `require` a literal path, so that a bundler
 * can follow it.
 *
 * Under Jest it loads at once. `isolateModules` and `resetModules` swap the registry that `require` reads, so a later
 * call would get a second copy of the framework, whose classes and decorators the first copy does not know.
 */
export function onFirstUse<Module extends object>(load: () => Module): () => Module {
  let loaded = process.env.JEST_WORKER_ID ? load() : undefined;
  return () => {
    loaded ??= load();
    return loaded;
  };
}
