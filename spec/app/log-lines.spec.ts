import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { get, RawClient } from '../support/raw-client';

/** The default logger's lines about requests, without what differs from run to run. */
async function linesOf(engine: string, ending: string): Promise<string[]> {
  const child = fork(join(__dirname, 'fixtures/logging.js'), [engine, ending], {
    stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
  });
  const output = child.stdout.toArray();
  const [port] = await once(child, 'message');
  const client = await RawClient.connect(port);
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
