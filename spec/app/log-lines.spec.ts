import { type ChildProcess, execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { get, RawClient } from '../support/raw-client';

const children: ChildProcess[] = [];
afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

/** Nothing reads its standard output until the test does. */
async function start(engine: string, ending: string) {
  const child = fork(join(__dirname, 'fixtures/logging.js'), [engine, ending], {
    stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
  });
  children.push(child);
  const [port] = await once(child, 'message');
  return { child, client: await RawClient.connect(port) };
}

/** The default logger's lines about requests, without what differs from run to run. */
async function linesOf(engine: string, ending: string): Promise<string[]> {
  const { child, client } = await start(engine, ending);
  const output = child.stdout.toArray();
  for (const target of ['/plain?token=1', '/a"b\\c', '/logs']) await client.request(get(target));
  client.send(get('/last'));
  const lines = (await output).join('').trimEnd().split('\n');
  client.destroy();
  const aboutRequests = lines.filter((line) => 'reqId' in JSON.parse(line));
  return aboutRequests.map((line) => line.replace(/"(time|pid|ms)":[\d.]+|"(reqId)":"[^"]+"|[\d.]+ ms/g, '$1$2'));
}

test.each(['exit', 'crash'])(
  "the fast lane's lines are pino's own, and none is lost at a sudden %s",
  async (ending) => {
    const [lane, node] = await Promise.all([linesOf('native', ending), linesOf('node', ending)]);
    expect(lane).toHaveLength(5);
    expect(lane.slice(0, 4)).toEqual(node.slice(0, 4));
    expect(lane[4]).toContain('"path":"/last"');
  },
);

test('the app serves while nothing reads its output, and loses no line when it then exits', async () => {
  const { child, client } = await start('native', 'farewell');
  for (const target of ['/flood', '/plain']) expect((await client.request(get(target))).body).toBe('ok');
  client.send(get('/last'));
  const output = Buffer.concat(await child.stdout.toArray()).toString();
  client.destroy();
  const lines = output
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.slice(1, 5001).map(({ n }) => n)).toEqual(Array.from({ length: 5000 }, (_, n) => n));
  expect(lines.slice(5001).map(({ path, msg }) => path ?? msg.length)).toEqual(['/flood', '/plain', '/last', 500_000]);
}, 30_000);

test('a reader that was behind gets the rest while the app is idle', async () => {
  const { child, client } = await start('native', 'exit');
  await client.request(get('/flood'));
  client.destroy();
  let count = 0;
  for await (const line of createInterface(child.stdout)) {
    if (JSON.parse(line).path === '/flood') break;
    count++;
  }
  expect(count).toBe(5001);
}, 30_000);

test('the app serves, and can exit, once the reader of its output has gone', async () => {
  const { child, client } = await start('native', 'exit');
  await client.request(get('/flood'));
  child.stdout.destroy();
  for (const target of ['/logs', '/plain']) expect((await client.request(get(target))).body).toBe('ok');
  client.send(get('/last'));
  expect(await once(child, 'exit')).toEqual([3, null]);
  client.destroy();
}, 30_000);

test('processes that share a full pipe keep their lines whole', () => {
  const program = `
    const { LineWriter } = require(process.argv[1]);
    const writer = new LineWriter(process.stdout.fd);
    writer.write((process.argv[2].repeat(150) + '\\n').repeat(5000));`;
  const writer = join(__dirname, '../../dist/app/fastify/line-writer.js');
  const script = '{ "$0" -e "$1" "$2" a & "$0" -e "$1" "$2" b; wait; } | { sleep 1; cat; }';
  const output = execFileSync('sh', ['-c', script, process.execPath, program, writer], { maxBuffer: Infinity });
  const lines = output.toString().trimEnd().split('\n');
  expect([lines.length, new Set(lines)]).toEqual([10_000, new Set(['a'.repeat(150), 'b'.repeat(150)])]);
}, 30_000);
