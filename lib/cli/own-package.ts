import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { CommandError } from './command';

export interface Manifest {
  version: string;
  files: string[];
  scripts: Record<string, string>;
  dependencies: Record<string, string>;
  devDependencies: Record<string, string>;
}

interface Lockfile {
  packages?: Record<string, { resolved?: string } | undefined>;
}

export const OWN_ROOT = join(__dirname, '..', '..');

export function ownManifest(): Manifest {
  return JSON.parse(readFileSync(join(OWN_ROOT, 'package.json'), 'utf8')) as Manifest;
}

/** True only where npm's record of the install says so, since a wrong guess would fetch some other package. */
export function cameFromRegistry(): boolean {
  const record = join(dirname(OWN_ROOT), '.package-lock.json');
  if (basename(OWN_ROOT) !== 'flintwork' || !existsSync(record)) return false;
  const entry = (JSON.parse(readFileSync(record, 'utf8')) as Lockfile).packages?.['node_modules/flintwork'];
  // npm may be set to leave a registry's addresses out, but it always records any other source.
  return entry !== undefined && (entry.resolved === undefined || /^https?:.*\/flintwork\/-\//.test(entry.resolved));
}

function stage(folder: string): void {
  const { scripts, ...manifest } = ownManifest();
  for (const name of [...manifest.files, 'README.md', 'LICENSE'])
    if (existsSync(join(OWN_ROOT, name))) cpSync(join(OWN_ROOT, name), join(folder, name), { recursive: true });
  const { BUILT, prebuiltFor } = require('../../addon/platform.js') as { BUILT: string; prebuiltFor(): string };
  if (existsSync(join(OWN_ROOT, BUILT))) cpSync(join(OWN_ROOT, BUILT), join(folder, prebuiltFor()));
  // The other scripts need a checkout, and some versions of npm run `prepare` whatever they are told.
  const staged = { ...manifest, scripts: { install: scripts.install } };
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(staged, null, 2)}\n`);
}

/**
 * Packs the running copy, with its addon, and gives the tarball's name. A link would not do: the linked package would
 * see its own class-transformer and not the project's.
 */
export function packSelf(destination: string): string {
  const folder = mkdtempSync(join(tmpdir(), 'flintwork-pack-'));
  try {
    stage(folder);
    const options = { cwd: folder, encoding: 'utf8', shell: process.platform === 'win32' } as const;
    const { status, error, stderr } = spawnSync('npm', ['pack', '--loglevel=error'], options);
    if (status !== 0) throw new CommandError(`npm pack failed: ${error?.message ?? stderr.trim()}`);
    const name = `flintwork-${ownManifest().version}.tgz`;
    mkdirSync(destination, { recursive: true });
    cpSync(join(folder, name), join(destination, name));
    return name;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
