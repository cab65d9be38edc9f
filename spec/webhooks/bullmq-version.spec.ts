import { startRedis } from '../support/servers';
import { startSender } from './support';

const mockManifest = { version: '' };

jest.mock('bullmq/package.json', () => mockManifest);

let url: string;

beforeAll(async () => {
  ({ url } = await startRedis());
});

function startWith(version: string) {
  mockManifest.version = version;
  return startSender({ queue: { url, timeoutMs: 10_000, worker: false } });
}

it.each(['4.99.0', '5.7.0', '5.65.1'])('BullMQ %s is refused at start', async (version) => {
  await expect(startWith(version)).rejects.toMatchObject({
    code: 'FW_PEER_MISSING',
    message: expect.stringContaining(`needs bullmq 5.66 or later, and ${version} is installed`),
  });
});

it.each(['5.66.0', '5.100.0', '6.0.0', '10.0.0'])('BullMQ %s is taken', async (version) => {
  expect(await (await startWith(version)).sender.failed()).toEqual([]);
});
