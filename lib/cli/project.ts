import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { messageOf } from '../errors';
import { CommandError } from './command';

/** The `main` of the package.json in the working directory. */
export function mainModule(): string {
  const cure = 'Name the compiled module, such as dist/main.js.';
  if (!existsSync('package.json')) throw new CommandError(`There is no package.json here. ${cure}`);
  let main: unknown;
  try {
    ({ main } = JSON.parse(readFileSync('package.json', 'utf8')) as { main?: unknown });
  } catch (error) {
    throw new CommandError(`package.json cannot be read: ${messageOf(error)}`);
  }
  if (typeof main !== 'string') throw new CommandError(`package.json has no "main". ${cure}`);
  return main;
}

/** As `node` would find it, with or without an extension. */
export function findModule(name: string): string {
  if (/\.[cm]?tsx?$/.test(name))
    throw new CommandError(`${name} is TypeScript. Build the project, and name the compiled module.`);
  try {
    return require.resolve(resolve(name));
  } catch {
    throw new CommandError(`${name} does not exist. Build the project first.`);
  }
}

/** The folder of a package as `file` sees it, which need not be as this program does. */
export function packageFolder(name: string, file: string): string | undefined {
  try {
    return dirname(createRequire(resolve(file)).resolve(`${name}/package.json`));
  } catch {
    return undefined;
  }
}
