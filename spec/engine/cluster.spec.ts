import type { AppStats } from 'flintwork';
import { get } from '../support/raw-client';
import { connect, nextMessage, runFixture, serve } from './harness';

const START_MS = 60_000;

describe.each(['SCHED_RR', 'SCHED_NONE'])('workers of a plain cluster with %s', (policy) => {
  test(
    'share one free port, give native hits, and end when the primary disconnects them',
    async () => {
      const primary = runFixture('cluster', '0', policy);
      const ask = <T>(command: string): Promise<T> => {
        primary.send(command);
        return nextMessage<T>(primary);
      };
      const started = await nextMessage<{ port: number }[]>(primary);
      const { port } = started[0]!;
      const report = { port, engine: 'native', line: expect.stringContaining('on the native engine') };
      expect(started).toEqual([report, report]);

      const pids = new Set<string>();
      for (let count = 0; count < 10; count++) pids.add((await (await connect(port)).request(get('/pid'))).body);
      const [first, second] = await ask<[AppStats, AppStats]>('stats');
      expect(first.nativeHits + second.nativeHits).toBe(10 - pids.size);
      expect(await ask('disconnect')).toEqual([0, 0]);
    },
    START_MS,
  );

  test(
    'do not start on a port that another program holds',
    async () => {
      const { port } = await serve('native');
      const refusal = { code: 'EADDRINUSE' };
      expect(await nextMessage(runFixture('cluster', String(port), policy))).toEqual([refusal, refusal]);
    },
    START_MS,
  );
});
