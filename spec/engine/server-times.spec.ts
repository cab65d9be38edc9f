import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { ENGINES } from '../support/engines';
import { get } from '../support/raw-client';
import { connect, direct, echo, makeEngine, MIB, sleep } from './harness';

/** The short `sendTimeoutMs` has the time limits checked often. */
const QUICK = { sendTimeoutMs: 200 };

describe.each(ENGINES)('time limits that are set on the server of the %s engine', (name) => {
  describe.each(['before', 'after'])('%s it listens', (when) => {
    async function start(times: object, limits = {}) {
      const engine = makeEngine(name, { limits: { ...QUICK, ...limits } });
      const server = engine.createServer(echo);
      engine.createStore(MIB).set(direct('/hit', 'stored'));
      if (when === 'before') Object.assign(server, times);
      await once(server.listen(0, '127.0.0.1'), 'listening');
      if (when === 'after') Object.assign(server, times);
      await sleep(10);
      return { server, open: () => connect((server.address() as AddressInfo).port) };
    }

    test('keepAliveTimeout is announced and obeyed, whether shorter, longer or off', async () => {
      const cases = [
        { keepAliveTimeout: 100, idleTimeoutMs: 60_000, expected: ['timeout=0', true] },
        { keepAliveTimeout: 9000, idleTimeoutMs: 100, expected: ['timeout=9', false] },
        { keepAliveTimeout: 0, idleTimeoutMs: 100, expected: [undefined, false] },
      ];
      const checks = cases.flatMap(({ keepAliveTimeout, idleTimeoutMs, expected }) =>
        ['/hit', '/miss'].map(async (target) => {
          const client = await (await start({ keepAliveTimeout }, { idleTimeoutMs })).open();
          const { headers } = await client.request(get(target));
          await (expected[1] ? client.closed : sleep(1400));
          expect([headers['keep-alive'], client.ended]).toEqual(expected);
        }),
      );
      await Promise.all(checks);
    }, 5000);

    test.each(['headersTimeout', 'requestTimeout'])(
      '%s limits a head',
      async (limit) => {
        const client = await (await start({ [limit]: 100 })).open();
        expect((await client.request('GET / HT')).status).toBe(408);
      },
      5000,
    );

    test('a headersTimeout of 0 is no limit', async () => {
      const client = await (await start({ headersTimeout: 0 }, { headTimeoutMs: 100 })).open();
      client.send(get('/hit').slice(0, 5));
      await sleep(300);
      expect((await client.request(get('/hit').slice(5))).body).toBe('stored');
    });

    test('timeout closes a client that is silent, and is emitted', async () => {
      const { server, open } = await start({ timeout: 100 });
      expect(await (await open()).rest()).toBe('');
      await Promise.all([once(server, 'timeout'), open()]);
    }, 5000);

    test('without keepAliveTimeout, timeout closes an idle connection but not one that gets hits', async () => {
      const { open } = await start({ timeout: 400, keepAliveTimeout: 0 });
      const conversations = ['/hit', '/miss'].map(async (first) => {
        const client = await open();
        await client.request(get(first));
        for (let count = 0; count < 12; count++, await sleep(50)) await client.request(get('/hit'));
        return client.rest();
      });
      expect(await Promise.all(conversations)).toEqual(['', '']);
    }, 5000);
  });
});
