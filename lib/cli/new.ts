import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { type Command, CommandError, readArguments, UsageError } from './command';
import { cameFromRegistry, OWN_ROOT, ownManifest, packSelf } from './own-package';

/** Its files end in `.tpl`, which keeps them from this package's compiler and from npm's rules for dot files. */
const TEMPLATE = join(OWN_ROOT, 'lib', 'cli', 'template');

function refuseUnlessEmpty(folder: string, shown: string): void {
  const found = statSync(folder, { throwIfNoEntry: false });
  if (found && !found.isDirectory()) throw new CommandError(`${shown} is a file. Name a new or an empty folder.`);
  if (found && readdirSync(folder).length > 0)
    throw new CommandError(`${shown} is not empty. Name a new or an empty folder.`);
}

function packageName(folder: string): string {
  const words =
    basename(folder)
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  const name = words.join('-');
  // A package of that name would resolve the framework's imports to itself.
  return name === '' || name === 'flintwork' ? 'app' : name;
}

function ownSpecifier(folder: string): string {
  return cameFromRegistry() ? `^${ownManifest().version}` : `file:vendor/${packSelf(join(folder, 'vendor'))}`;
}

function copyTemplate(folder: string, values: Record<string, string>): void {
  const names = readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.tpl'));
  for (const name of names) {
    const text = readFileSync(join(TEMPLATE, name), 'utf8');
    const file = join(folder, name.slice(0, -'.tpl'.length));
    // Escaped for package.json, where a specifier may hold a Windows path.
    const filled = text.replace(/\{\{(.+?)\}\}/g, (_, key: string) => JSON.stringify(values[key]).slice(1, -1));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, filled);
  }
}

export const create: Command = {
  summary: 'Make a project in a new or empty folder',
  help: `Usage: flintwork new <folder> [--flintwork <specifier>]

Makes a project in a new or empty folder. It installs nothing.

Options:
  --flintwork <specifier>  What the project depends on, such as a version or a git URL. By default it is this
                           version, packed into the project's vendor/ unless it came from a registry`,

  run(args) {
    const { values, operand } = readArguments(args, { flintwork: { type: 'string' } });
    if (!operand) throw new UsageError('Name a folder for the project.');
    const folder = resolve(operand);
    refuseUnlessEmpty(folder, operand);

    // The project gets the versions that the framework is tested with.
    const { devDependencies, dependencies } = ownManifest();
    const flintwork = values.flintwork ?? ownSpecifier(folder);
    copyTemplate(folder, { ...devDependencies, ...dependencies, flintwork, name: packageName(folder) });

    const enter = folder === process.cwd() ? [] : [`cd ${/^[\w./-]+$/.test(operand) ? operand : `"${operand}"`}`];
    console.log([`Made a project in ${folder}. Next:\n`, ...enter, 'npm install', 'npm run dev'].join('\n  '));
  },
};
