import { MemcachedCache } from 'flintwork';
import { LEVEL } from '../support/serve';
import { startMemcached } from '../support/servers';
import { serveItems } from './support';

it.each([{}, { username: 'ann', password: 'secret' }])(
  'names a Memcached that speaks only the text protocol as the cause, given %j',
  async (login) => {
    const { port } = await startMemcached('-B', 'ascii');
    const cache = new MemcachedCache({ port, timeoutMs: 2000, ...login });
    const client = await serveItems(cache);
    expect(await client.ask()).toBe('MISS');
    expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([expect.stringContaining('text protocol')]);
    await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow('text protocol');
  },
);
