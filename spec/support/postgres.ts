import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { Client } from 'pg';
import { freePort, HOST } from './servers';
import { eventually } from './waiting';

const DEBIAN = '/usr/lib/postgresql';

function programFolder(): string {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => parseInt(b) - parseInt(a)) : [];
  const folders = [...versions.map((version) => join(DEBIAN, version, 'bin')), ...process.env.PATH.split(delimiter)];
  const found = folders.find((folder) => existsSync(join(folder, 'initdb')));
  if (!found) throw new Error('PostgreSQL is not installed. Run the specs with npm test, which installs it.');
  return found;
}

/** PostgreSQL refuses to run as root. */
function account(): { uid?: number; gid?: number } {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  return { uid, gid };
}

/** A statement's rows, over a connection of its own. */
export async function askPostgres(url: string, sql: string) {
  const client = new Client({ connectionString: url });
  await client.connect();
  return (await client.query(sql).finally(() => client.end())).rows;
}

const started: { folder: string; server?: ChildProcess }[] = [];

afterAll(async () => {
  for (const { folder, server } of started.splice(0)) {
    // Unlike SIGKILL, this also ends its children and frees its shared memory.
    if (server?.kill('SIGQUIT')) await once(server, 'exit');
    rmSync(folder, { recursive: true, force: true });
  }
});

/** A cluster of its own on a loopback port, until the spec file ends. */
export async function startPostgres() {
  const programs = programFolder();
  const cluster: (typeof started)[number] = { folder: mkdtempSync(join(tmpdir(), 'flintwork-postgres-')) };
  started.push(cluster);
  const options = { cwd: cluster.folder, ...account() };
  if (options.uid !== undefined) chownSync(cluster.folder, options.uid, options.gid);
  const setUp = ['-D', 'data', '-U', 'spec', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
  await promisify(execFile)(join(programs, 'initdb'), setUp, options);

  const port = await freePort();
  const run = ['-D', 'data', '-h', HOST, '-p', String(port), '-k', '', '-F'];
  cluster.server = spawn(join(programs, 'postgres'), run, { ...options, stdio: 'ignore' });
  const urlOf = (database: string) => `postgres://spec@${HOST}:${port}/${database}`;
  await eventually(() => askPostgres(urlOf('postgres'), 'SELECT 1'), 60_000);

  let databases = 0;
  return {
    /** The URL of a new, empty database. */
    async createDatabase() {
      const name = `spec_${++databases}`;
      await askPostgres(urlOf('postgres'), `CREATE DATABASE ${name}`);
      return urlOf(name);
    },
  };
}
