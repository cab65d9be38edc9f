import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { badOption } from '../errors';

/** The absolute path of an option that names a folder. `what` names the option in errors. */
export function folderPath(what: string, given: string | URL): string {
  if (given instanceof URL && given.protocol === 'file:') return resolve(fileURLToPath(given));
  // An empty string would stand for the working directory, with the program's sources in it.
  if (typeof given === 'string' && given !== '') return resolve(given);
  throw badOption(`${what} is ${JSON.stringify(given)}. Give the path or file URL of a folder.`);
}

export function checkFolder(what: string, path: string): void {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  const cure = 'A relative path starts from the working directory, and the compiler copies only code to its output.';
  throw badOption(`${what} is ${path}, which is no folder.\n${cure}`);
}
