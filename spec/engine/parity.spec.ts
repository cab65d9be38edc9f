import fc from 'fast-check';
import type { EngineName, RequestListener } from '../../lib/engine';
import { get, RawClient } from '../support/raw-client';
import { direct, serve, type Served, sleep } from './harness';
import { lastRequest, SMUGGLED, upgradeOffer, validRequest } from './requests';

const SEED = Number(process.env.PARITY_SEED ?? 7230);
const RUNS = Number(process.env.PARITY_RUNS ?? 400);

const describeRequest: RequestListener = (request, response) => {
  // The connection then owes no answer while the body arrives, which is when a body could pass for a hit.
  if (request.url === '/early') return void response.end('early');
  let body = '';
  request.on('data', (chunk) => (body += chunk.toString('latin1')));
  request.on('end', async () => {
    if (request.url === '/slow') await sleep(3);
    response.setHeader('x-target', request.url!).end(JSON.stringify([request.method, request.rawHeaders, body]));
  });
};

async function start(name: EngineName): Promise<Served> {
  const served = await serve(name, describeRequest);
  for (const entry of [
    direct('/hit', 'stored'),
    direct('/fresh', 'stored', {
      headers: [
        ['etag', '"v1"'],
        ['cache-control', 'max-age=60'],
      ],
    }),
    direct('/empty', '', { status: 204 }),
    direct('/vary', 'for ann', { when: [['user', 'ann']] }),
    direct('/vary', 'for nobody', { when: [['user', undefined]] }),
    direct('/smuggled', 'SMUGGLED'),
  ]) {
    served.store.set(entry);
  }
  return served;
}

async function sendInPieces(client: RawClient, bytes: string, cuts: number[]): Promise<void> {
  // Half of the cuts fall where a head ends.
  const ends = [0, ...[...bytes.matchAll(/\r\n\r\n/g)].map(({ index }) => index + 4)];
  const places = cuts.map((cut) => (cut % 2 ? ends[(cut >> 1) % ends.length]! : (cut >> 1) % (bytes.length + 1)));
  let from = 0;
  for (const to of places.sort((a, b) => a - b)) {
    client.send(bytes.slice(from, (from = to)));
    await sleep(1);
  }
  client.send(bytes.slice(from));
}

/**
 * Each group is one pipeline. The last bytes wait for the answers before them, since Node drops whichever of those
 * it has not yet sent when it meets an error.
 */
async function converse(port: number, groups: string[][], last: string, cuts: number[]): Promise<string[]> {
  const client = await RawClient.connect(port);
  const answers: string[] = [];
  try {
    for (const group of groups) {
      await sendInPieces(client, group.join(''), cuts);
      for (const request of group) {
        const { head, body } = await client.response(request.startsWith('HEAD '));
        answers.push(`${head}\r\n\r\n${body}`);
      }
    }
    await sendInPieces(client, last, cuts);
    client.socket.end();
    answers.push(await client.rest());
  } finally {
    client.destroy();
  }
  return answers.map((answer) => answer.replace(/^(Date|age): .*$/gm, '$1'));
}

test('both engines give the same answers to any sequence, and take no body for a request', async () => {
  const [native, node] = [await start('native'), await start('node')];
  const pipeline = fc.array(validRequest, { minLength: 1, maxLength: 4 });
  const group = fc.oneof({ weight: 6, arbitrary: pipeline }, { weight: 1, arbitrary: fc.tuple(upgradeOffer) });
  const groups = fc.array(group, { maxLength: 3 });
  const cuts = fc.array(fc.noBias(fc.nat(100_000)), { maxLength: 3 });

  await fc.assert(
    fc.asyncProperty(groups, lastRequest, cuts, async (groups, last, cuts) => {
      const [actual, expected] = await Promise.all(
        [native, node].map(({ port }) => converse(port, groups, last, cuts)),
      );
      expect(actual).toEqual(expected);
      expect(actual!.join('')).not.toMatch(/SMUGGLED|x-target: \/smuggled/);
    }),
    { seed: SEED, numRuns: RUNS },
  );

  expect(native.store.stats().directHits).toBe(node.store.stats().directHits);
  expect(native.store.stats().nativeHits).toBeGreaterThan(RUNS / 10);
  expect((await (await native.connect()).request(SMUGGLED)).body).toBe('SMUGGLED');
}, 120_000);

test.each([
  ['the path', (byte: string) => [`/a${byte}b`]],
  ['the query', (byte: string) => [`/a?${byte}b`]],
  ['the fragment', (byte: string) => [`/a#${byte}b`]],
  ['a name', (byte: string) => ['/hit', `a${byte}b: c`]],
  ['a value', (byte: string) => ['/hit', `a: b${byte}c`]],
  ['the ends of a value', (byte: string) => ['/vary', `User:${byte}ann${byte}`]],
])("no byte in %s is a hit unless Node's parser accepts it", async (_, place) => {
  const engines = [await start('native'), await start('node')];
  for (let code = 0; code < 256; code++) {
    const [target, ...headers] = place(String.fromCharCode(code)) as [string];
    if (headers.length === 0) for (const { store } of engines) store.set(direct(target, 'stored'));
    const request = get(target, ...headers);
    const [actual, expected] = await Promise.all(engines.map(({ port }) => converse(port, [], request, [])));
    expect({ code, answers: actual }).toEqual({ code, answers: expected });
  }
});

test('both engines judge any Host alike, although the addon reads some itself', async () => {
  const engines = [await start('native'), await start('node')];
  const joined = (...pieces: string[]) =>
    fc.array(fc.constantFrom(...pieces), { maxLength: 9 }).map((chosen) => chosen.join(''));
  const address = joined('1:', '1:', ':', '::', 'aB', '0000', '.1').map((text) => `[${text}]`);
  const name = joined('a', '_', '.', '~', '1', ':', '@', '%', ' ', ']');

  await fc.assert(
    fc.asyncProperty(fc.oneof(address, name), fc.constantFrom('', ':80', ':x'), async (host, port) => {
      const request = `GET /hit HTTP/1.1\r\nHost: ${host}${port}\r\n\r\n`;
      const [actual, expected] = await Promise.all(engines.map((each) => converse(each.port, [], request, [])));
      expect(actual).toEqual(expected);
    }),
    { seed: SEED, numRuns: RUNS },
  );
});
