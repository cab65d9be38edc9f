import { MemcachedCache } from 'flintwork';
import { LEVEL } from '../support/serve';
import { type ServerProcess, startSaslMemcached } from '../support/servers';
import { eventually } from '../support/waiting';
import { PATIENT, serveItems } from './support';

const USER = { username: 'shop@flintwork', password: 'right pässword:@' };

describe('a Memcached that requires SASL', () => {
  let server: ServerProcess;

  beforeAll(async () => {
    server = await startSaslMemcached(USER);
  });

  it('stores, serves and invalidates for the right password', async () => {
    const cache = new MemcachedCache({ port: server.port, ...USER, ...PATIENT });
    const { ask } = await serveItems(cache);
    expect(await ask()).toBe('MISS');
    await eventually(async () => expect(await ask()).toBe('HIT'));
    await cache.invalidate({ key: 'GET:/a' });
    expect(await ask()).toBe('MISS');
    expect(cache.stats().errors).toBe(0);
  });

  it('is signed in to again after it restarts', async () => {
    const { ask } = await serveItems(new MemcachedCache({ port: server.port, ...USER, ...PATIENT }));
    await eventually(async () => expect(await ask('b')).toBe('HIT'));
    await server.kill();
    await server.start();
    expect(await ask('b')).toBe('MISS');
    await eventually(async () => expect(await ask('b')).toBe('HIT'));
  });

  it.each([
    ['a wrong password', { ...USER, password: 'wrong-password' }],
    ['no credentials', {}],
  ])('leaves requests to the handler with %s, and the log says why', async (_, credentials) => {
    const cache = new MemcachedCache({ port: server.port, ...credentials, ...PATIENT });
    const client = await serveItems(cache);
    expect([await client.ask(), await client.ask()]).toEqual(['MISS', 'MISS']);
    await expect(cache.invalidate({ key: 'GET:/a' })).rejects.toThrow('authentication failed');
    const warnings = client.logged(LEVEL.warn);
    expect(warnings.map(({ msg }) => msg)).toEqual([expect.stringContaining('authentication failed')]);
    expect(JSON.stringify(warnings)).not.toContain('wrong-password');
  });
});
