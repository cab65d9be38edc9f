import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { readEnvFile, type Variables } from './env-file';

/** What files have added to `process.env`. It is not real, so one app's file does not reach another's settings. */
const added = new Map<string, string | undefined>();

function isReal(name: string): boolean {
  return process.env[name] !== undefined && process.env[name] !== added.get(name);
}

/** Gives the files' variables, and adds to `process.env` each that is not really set. The earlier file wins. */
export function loadEnvFiles(paths: readonly string[]): Variables {
  const variables: Variables = Object.assign({}, ...paths.map(readEnvFile).reverse());
  for (const [name, value] of Object.entries(variables)) {
    if (isReal(name)) continue;
    process.env[name] = value;
    added.set(name, value);
  }
  return variables;
}

/** The real variables, over those from files. */
export function environmentWith(fromFiles: Variables): Variables {
  const real = Object.keys(process.env).filter(isReal);
  // Node's --env-file leaves a file's byte-order mark in its first name.
  const marked = real.filter((name) => name.startsWith('\ufeff'));
  const entries = [...marked, ...real].map((name) => [name.replace(/^\ufeff/, ''), process.env[name]]);
  return { ...fromFiles, ...Object.fromEntries(entries) };
}

/** What to log if none of an app's files exists. That is usual in production, but may be a wrong name or folder. */
export function noteOnMissing(envFile: string | readonly string[] = []): string | undefined {
  const paths = [envFile].flat().map((path) => resolve(path));
  if (paths.length === 0 || paths.some((path) => existsSync(path))) return undefined;
  return `No envFile is at ${paths.join(' or ')}, so only real variables are used`;
}
