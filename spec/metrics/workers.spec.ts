import { join } from 'node:path';
import { ENGINES } from '../support/engines';
import { launchProgram } from '../support/programs';
import { get, RawClient } from '../support/raw-client';
import { eventually } from '../support/waiting';
import { routeCountsOf, samplesOf } from './samples';

jest.setTimeout(60_000);

test.each(ENGINES)('workers are summed, and no count falls when one freezes or dies (%s engine)', async (engine) => {
  const { port } = await launchProgram(join(__dirname, 'fixtures/workers.js'), { engine }).first('address');
  const sockets: RawClient[] = [];
  const byPid = new Map<number, RawClient>();
  const findWorkers = (count: number) =>
    eventually(async () => {
      const socket = await RawClient.connect(port);
      byPid.set(Number((await socket.request(get('/pid'))).body), socket);
      sockets.push(socket);
      return byPid.size === count;
    }, 30_000);
  await findWorkers(2);
  const [[, a], [pidOfB, b]] = byPid;
  const scrape = async (socket: RawClient) => {
    const { body } = await socket.request(get('/metrics'));
    const samples = samplesOf(body);
    const timed = samples['flintwork_route_duration_seconds_count{method="GET",route="/pid"}'];
    return { ...samples, timed, counted: routeCountsOf(body)['GET /pid 200'] } as Record<string, number>;
  };

  let hits = 0;
  for (const socket of [a, b]) {
    // A worker stores nothing until the primary has given it a lease.
    await eventually(async () => (await socket.request(get('/static'))).headers['x-cache'] === 'HIT');
    hits++;
  }
  const expected = () => ({
    counted: sockets.length,
    timed: sockets.length,
    flintwork_direct_hits_total: hits,
    flintwork_native_hits_total: engine === 'native' ? hits : 0,
    processes: 2,
  });
  expect(await scrape(a)).toMatchObject(expected());
  expect(await scrape(b)).toMatchObject(expected());

  process.kill(pidOfB, 'SIGSTOP');
  const whileFrozen = await scrape(a).finally(() => process.kill(pidOfB, 'SIGKILL'));
  expect(whileFrozen).toMatchObject(expected());

  await eventually(async () => expect((await scrape(a)).processes).toBe(1));
  await findWorkers(3);
  expect(await scrape(a)).toMatchObject(expected());
  for (const socket of sockets) socket.destroy();
});
