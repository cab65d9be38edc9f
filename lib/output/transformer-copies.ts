import { dirname, sep } from 'node:path';
import { misconfigured } from '../errors';
import type { AbstractClass } from '../support';
import { storage, type TransformerStorage } from './transformer-storage';

/** A loaded copy of class-transformer that is not ours. Each copy keeps what its decorators record to itself. */
export interface OtherCopy {
  readonly folder: string;
  readonly store: TransformerStorage;
}

/** A bundle may have no cache of modules. */
const loadedModules: NodeJS.Dict<NodeJS.Module> = require.cache ?? {};

function loadedCopies(): OtherCopy[] {
  const files = Object.keys(loadedModules).filter((file) => file.endsWith(`${sep}cjs${sep}storage.js`));
  return files.flatMap((file) => {
    const store: TransformerStorage | undefined = loadedModules[file]?.exports?.defaultMetadataStorage;
    return store?._excludeMetadatas instanceof Map ? [{ folder: dirname(dirname(file)), store }] : [];
  });
}

export function otherCopies(): OtherCopy[] {
  return loadedCopies().filter(({ store }) => store !== storage);
}

export function secondCopyError(type: AbstractClass, other: OtherCopy): Error {
  const ours = loadedCopies().find(({ store }) => store === storage);
  return misconfigured(
    'FW_DUPLICATE_PACKAGE',
    `${type.name} has decorators from a second copy of class-transformer, so they would hide and convert nothing.\n` +
      `  ${type.name} uses ${other.folder}\n  Flintwork uses ${ours?.folder ?? 'the copy that it is bundled with'}\n` +
      'Install one copy for both: give every package the same version, and run npm dedupe.',
  );
}

/** Node follows a workspace's link, so the packages of a monorepo are outside node_modules too. */
function isImportedByApp({ folder }: OtherCopy): boolean {
  const isInCopy = (file: string | undefined): boolean => file?.startsWith(folder + sep) ?? false;
  return Object.keys(loadedModules)
    .filter((file) => !file.split(sep).includes('node_modules') && !isInCopy(file))
    .some((file) => loadedModules[file]?.children?.some(({ filename }) => isInCopy(filename)));
}

/**
 * Throws if the app's own code has hidden a field with another copy. Any handler may return an instance of that class,
 * without declaring it. A copy that only installed packages import counts once one of their classes is used.
 */
export function refuseExclusionsInOtherCopy(): void {
  for (const copy of otherCopies()) {
    const [type] = copy.store._excludeMetadatas.keys();
    if (type && isImportedByApp(copy)) throw secondCopyError(type, copy);
  }
}
