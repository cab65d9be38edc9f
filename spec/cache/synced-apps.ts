import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { renameSync, writeFileSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { folderWith } from '../support/folders';
import { eventually } from '../support/waiting';

const children: ChildProcess[] = [];
const agents: Agent[] = [];
const frozen = new Set<number>();

afterEach(async () => {
  for (const pid of frozen) process.kill(pid, 'SIGCONT');
  frozen.clear();
  for (const agent of agents.splice(0)) agent.destroy();
  // Each ends only if closing leaves nothing open.
  const exits = children.splice(0).map((child) => {
    child.disconnect();
    return once(child, 'exit');
  });
  for (const exit of await Promise.all(exits)) expect(exit).toEqual([0, null]);
});

/** What the apps' handlers answer with. */
export class Source {
  readonly file = join(folderWith({ value: '0' }), 'value');

  set(value: string | number): void {
    writeFileSync(`${this.file}.new`, String(value));
    renameSync(`${this.file}.new`, this.file);
  }
}

/** One connection, and so one process even where workers share the port. */
export class Connection {
  pid = 0;
  readonly #agent = new Agent({ keepAlive: true, maxSockets: 1 });

  private constructor(readonly url: string) {
    agents.push(this.#agent);
  }

  static async to(url: string, isWanted: (pid: number) => boolean = () => true): Promise<Connection> {
    return eventually(async () => {
      const connection = new Connection(url);
      connection.pid = (await connection.status()).pid;
      if (!isWanted(connection.pid)) throw new Error('Another worker answered.');
      return connection;
    });
  }

  another(): Promise<Connection> {
    return Connection.to(this.url, (pid) => pid === this.pid);
  }

  async send(method: string, path: string, headers = {}) {
    const [response] = await once(request(this.url + path, { method, headers, agent: this.#agent }).end(), 'response');
    return { status: response.statusCode, isHit: response.headers['x-cache'] === 'HIT', body: await text(response) };
  }

  async get(path: string): Promise<string> {
    return (await this.send('GET', path)).body;
  }

  async status() {
    return JSON.parse(await this.get('/status'));
  }

  /** Asks until the answer comes from the cache. */
  warm(path: string): Promise<void> {
    return eventually(async () => expect((await this.send('GET', path)).isHit).toBe(true));
  }

  /** Whether it resolved. */
  async invalidate(target: object, cache = 'static'): Promise<boolean> {
    const { status } = await this.send('POST', '/invalidate', { 'x-order': JSON.stringify({ cache, target }) });
    return status < 300;
  }
}

export function freeze(pid: number): void {
  frozen.add(pid);
  process.kill(pid, 'SIGSTOP');
}

export function thaw(pid: number): void {
  frozen.delete(pid);
  process.kill(pid, 'SIGCONT');
}

/** `peers` is a Redis URL or a number of workers. */
export async function startApp(source: Source, engine: string, peers: string | number) {
  const child = fork(join(__dirname, 'fixtures/synced-app.js'), [source.file, engine, String(peers)]);
  children.push(child);
  const [url] = await once(child, 'message');
  return { child, url: url as string };
}
