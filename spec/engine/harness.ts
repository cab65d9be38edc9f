import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import {
  CONNECTION_LIMITS,
  type ConnectionLimits,
  createEngine,
  type DirectAnswer,
  type Engine,
  type EngineName,
  type EngineOptions,
  type RequestListener,
  type StaticEntry,
  type StaticStore,
} from '../../lib/engine';
import { RawClient } from '../support/raw-client';
import { eventually, sleep } from '../support/waiting';

export { eventually, sleep };

export const MIB = 1024 * 1024;

const cleanups: (() => unknown)[] = [];

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

export function afterTest(cleanup: () => unknown): void {
  cleanups.push(cleanup);
}

export type Options = Partial<Pick<EngineOptions, 'https' | 'http2' | 'logError'>> & {
  limits?: Partial<ConnectionLimits>;
};

/** An engine that is closed after the test, and fails it by warning or by logging an error. */
export function makeEngine(name: EngineName | undefined, options: Options = {}): Engine {
  const engine = createEngine({
    logError: (error) => {
      throw error;
    },
    ...options,
    engine: name,
    limits: { ...CONNECTION_LIMITS, closeTimeoutMs: 500, ...options.limits },
    warn: (message) => {
      throw new Error(message);
    },
  });
  afterTest(() => engine.close());
  return engine;
}

/** Answers with what it was asked, once it has read the body. */
export const echo: RequestListener = (request, response) => {
  const chunks: Buffer[] = [Buffer.from(`${request.method} ${request.url} `, 'latin1')];
  request.on('data', (chunk) => chunks.push(chunk)).on('end', () => response.end(Buffer.concat(chunks)));
};

export interface Served {
  engine: Engine;
  server: Server;
  store: StaticStore;
  port: number;
  connect(): Promise<RawClient>;
}

export async function serve(name: EngineName | undefined, listener = echo, options?: Options): Promise<Served> {
  const engine = makeEngine(name, options);
  const server = engine.createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return { engine, server, port, store: engine.createStore(64 * MIB), connect: () => connect(port) };
}

export async function connect(port: number, host?: string): Promise<RawClient> {
  const client = await RawClient.connect(port, host);
  afterTest(() => client.destroy());
  return client;
}

/** An entry that the engine may answer by itself. */
export function direct(target: string, body: string | Buffer, answer: Partial<DirectAnswer> = {}): StaticEntry {
  const { when = [], status = 200 } = answer;
  const headers = answer.headers ?? [
    ['content-type', 'text/plain'],
    ['etag', '"v1"'],
    ['x-cache', 'HIT'],
  ];
  return {
    key: `GET:${target}`,
    variant: JSON.stringify(when),
    meta: '',
    body: Buffer.from(body),
    ttlMs: Infinity,
    direct: { target, when, status, headers },
  };
}

/** Waits until a count has stopped growing, and returns it. */
export async function plateau(count: () => number): Promise<number> {
  for (let before = -1; ; await sleep(150)) {
    if (count() === before && before > 0) return before;
    before = count();
  }
}

export function connectionCount(server: Server): Promise<number> {
  return new Promise((resolve) => server.getConnections((_, count) => resolve(count)));
}

/** Runs a script of ./fixtures, which loads the engine from dist. */
export function runFixture(name: string, ...args: string[]): ChildProcess {
  const child = fork(join(__dirname, 'fixtures', `${name}.js`), args, { execArgv: [] });
  afterTest(() => child.kill('SIGKILL'));
  return child;
}

export function nextMessage<T>(child: ChildProcess): Promise<T> {
  return new Promise((resolve, reject) => {
    child.once('message', (message) => resolve(message as T));
    child.once('close', (code, signal) => reject(new Error(`The fixture ended with ${code ?? signal}`)));
  });
}
