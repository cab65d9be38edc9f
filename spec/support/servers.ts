import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { eventually } from './waiting';

export const HOST = '127.0.0.1';

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** False where the system does not say, as outside Linux. */
function hasRunningThread(pid: number): boolean {
  const folder = `/proc/${pid}/task`;
  if (!existsSync(folder)) return false;
  return readdirSync(folder).some((thread) => {
    try {
      return !/^State:\s+[TZ]/m.test(readFileSync(`${folder}/${thread}/status`, 'utf8'));
    } catch {
      // The thread has ended meanwhile.
      return false;
    }
  });
}

const started: ServerProcess[] = [];

afterAll(() => Promise.all(started.splice(0).map((server) => server.remove())));

/** A real server on a loopback port, until the spec file ends. */
export class ServerProcess {
  readonly folder = mkdtempSync(join(tmpdir(), 'flintwork-server-'));
  readonly env = { ...process.env };
  #child: ChildProcess | undefined;

  constructor(
    readonly port: number,
    readonly command: string,
    readonly args: (string | number)[],
  ) {
    started.push(this);
  }

  async start(timeoutMs?: number): Promise<this> {
    this.#child = spawn(this.command, this.args.map(String), { cwd: this.folder, env: this.env, stdio: 'ignore' });
    await once(this.#child, 'spawn').catch(() => {
      throw new Error(`${this.command} is not installed. Run the specs with npm test, which installs it.`);
    });
    await eventually(async () => {
      const socket = connect(this.port, HOST);
      await once(socket, 'connect').finally(() => socket.destroy());
    }, timeoutMs);
    return this;
  }

  async kill(): Promise<void> {
    if (this.#child?.kill('SIGKILL')) await once(this.#child, 'exit');
    this.#child = undefined;
  }

  /** The signal stops one thread after another, and one that still runs could answer the next request. */
  freeze(): void {
    this.#child.kill('SIGSTOP');
    const deadline = performance.now() + 10_000;
    while (hasRunningThread(this.#child.pid)) {
      if (performance.now() > deadline) throw new Error(`${this.command} did not stop.`);
    }
  }

  thaw(): void {
    this.#child.kill('SIGCONT');
  }

  async remove(): Promise<void> {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}

/** A command's reply, over a connection of its own. */
export async function askRedis(port: number, command: string, ...args: (string | number | Buffer)[]) {
  const client = new Redis(port, HOST);
  return client.call(command, ...args).finally(() => client.disconnect());
}

export async function startRedis(...args: (string | number)[]) {
  const port = await freePort();
  const server = await new ServerProcess(port, 'redis-server', [
    '--port',
    port,
    '--bind',
    HOST,
    '--save',
    '',
    ...args,
  ]).start();
  return Object.assign(server, { url: `redis://${HOST}:${port}` });
}

async function newMemcached(...args: string[]) {
  const port = await freePort();
  // It refuses to run as root unless told to.
  const user = process.getuid() === 0 ? ['-u', 'root'] : [];
  return new ServerProcess(port, 'memcached', ['-l', HOST, '-p', port, '-U', 0, '-t', 1, ...user, ...args]);
}

export async function startMemcached(...args: string[]) {
  return (await newMemcached(...args)).start();
}

/** Serves only this user, whose name has the form `name@realm`. */
export async function startSaslMemcached({ username, password }: { username: string; password: string }) {
  const server = await newMemcached('--enable-sasl');
  const users = join(server.folder, 'users.db');
  // Debian keeps saslpasswd2 off an ordinary user's PATH.
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  execFileSync('saslpasswd2', ['-p', '-c', '-f', users, username], { input: password, env });
  writeFileSync(join(server.folder, 'memcached.conf'), `mech_list: plain\nsasldb_path: ${users}\n`);
  server.env.SASL_CONF_PATH = server.folder;
  return server.start();
}

/** Three masters. */
export async function startRedisCluster() {
  const nodes = [];
  for (const slots of [
    [0, 5460],
    [5461, 10_922],
    [10_923, 16_383],
  ]) {
    const busPort = await freePort();
    const node = await startRedis('--cluster-enabled', 'yes', '--cluster-port', busPort, '--cluster-announce-ip', HOST);
    await askRedis(node.port, 'CLUSTER', 'ADDSLOTSRANGE', ...slots);
    for (const other of nodes) await askRedis(other.port, 'CLUSTER', 'MEET', HOST, node.port, busPort);
    nodes.push(node);
  }
  for (const { port } of nodes)
    await eventually(async () => expect(await askRedis(port, 'CLUSTER', 'INFO')).toContain('cluster_state:ok'), 30_000);
  return nodes;
}

/** Watches `master` under the name `main`. */
export async function startSentinel(master: ServerProcess) {
  const port = await freePort();
  const sentinel = new ServerProcess(port, 'redis-server', ['sentinel.conf', '--sentinel']);
  writeFileSync(
    join(sentinel.folder, 'sentinel.conf'),
    `port ${port}\nbind ${HOST}\nsentinel monitor main ${HOST} ${master.port} 1\n`,
  );
  return sentinel.start();
}
