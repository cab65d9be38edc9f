import { MemcachedCache } from 'flintwork';
import { LEVEL } from '../support/serve';
import { startMemcached } from '../support/servers';
import { startSilentProxy } from '../support/silent-proxy';
import { eventually } from '../support/waiting';
import { serveItems } from './support';

it('serves and warns while the way to Memcached is silent, resumes on new connections, and closes', async () => {
  const proxy = await startSilentProxy((await startMemcached()).port);
  const cache = new MemcachedCache({ port: proxy.port });
  const client = await serveItems(cache);
  const resumes = () => eventually(async () => expect(await client.ask()).toBe('HIT'), 30_000);
  await resumes();

  proxy.silence();
  expect(await client.ask()).toBe('MISS');
  await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow('could not invalidate');
  expect(client.logged(LEVEL.warn).at(-1).msg).toContain('is failing');
  proxy.resume();
  await resumes();

  proxy.silence();
  await client.close();
}, 60_000);
