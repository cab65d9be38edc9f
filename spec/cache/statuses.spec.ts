import { abort, Cache, type Context, JsonResponse, NotFound, redirect, SecurityHeaders } from 'flintwork';
import { eventually } from '../support/waiting';
import { cachedApps } from './contract';
import { onEachKindOfCache } from './support';

const statuses = { 404: 30, 301: 3600 };
class Missing extends Error {}

function answer(ctx: Context, run: number) {
  const { path } = ctx.request;
  if (path === '/thrown') throw new NotFound(`run ${run}`);
  if (path === '/moved') return redirect(`/new/${run}`, 301);
  if (path === '/returned') return new JsonResponse({ detail: `run ${run}` }, { status: 404 });
  return abort(Number(path.slice(1)));
}

onEachKindOfCache('Further statuses', (makeCache, serve, isStatic) => {
  const cached = cachedApps(serve, makeCache);

  it.each([[[]], [[new SecurityHeaders()]]])('are stored, thrown or returned (%#)', async (middleware) => {
    const { client, cache, runs } = await cached(answer, { statuses, tags: ['pages'] }, { middleware });
    for (const [path, status] of Object.entries({ '/thrown': 404, '/returned': 404, '/moved': 301 })) {
      const first = await client.get(path);
      const second = await client.get(path, { headers: { 'if-none-match': '*' } });
      expect([first.status, first.headers['x-cache'], first.headers.etag]).toEqual([status, 'MISS', undefined]);
      expect(second).toMatchObject({ status, text: first.text, headers: { 'x-cache': 'HIT' } });
      expect(second.headers.location).toBe(first.headers.location);
    }
    if (isStatic) expect(cache.stats()).toMatchObject({ directHits: 3 });
    await cache.invalidate({ tags: ['pages'] });
    expect([runs(), (await client.get('/thrown')).json()]).toEqual([3, { detail: 'run 4' }]);
  });

  it('are the only ones', async () => {
    const { client, runs } = await cached(answer, { statuses });
    for (const status of [400, 401, 403, 410, 429, 500, 400, 401, 403, 410, 429, 500])
      expect((await client.get(`/${status}`)).status).toBe(status);
    expect(runs()).toBe(12);
  });

  it('last for their own time, and bring no stale success back', async () => {
    const handler = (_, run) => (run === 1 ? 'found' : abort(run === 2 ? 404 : 500));
    const { client } = await cached(handler, { ttl: 0.05, staleIfError: 600, statuses: { 404: 0.1 } });
    await client.get('/');
    await eventually(async () => expect((await client.get('/')).status).toBe(404));
    const seen = new Set();
    await eventually(async () => expect(seen.add((await client.get('/')).status)).toContain(500));
    expect(seen).not.toContain(200);
  });

  it('vary by what an exception handler reads', async () => {
    const inLanguage = (ctx) => new JsonResponse(ctx.request.headers['accept-language'], { status: 404 });
    const handler = () => Promise.reject(new Missing());
    const { ask, runs } = await cached(handler, { statuses }, { exceptionHandlers: [[Missing, inLanguage]] });
    const answers = [];
    for (const language of ['de', 'fr', 'de']) answers.push(await ask({ 'accept-language': language }));
    expect([answers, runs()]).toEqual([['"de"', '"fr"', '"de"'], 2]);
  });
});

it.each([401, 403, 429, 500, 503, 304, 206, 99, 'x'])('refuses to store %s', (status) => {
  expect(() => Cache({ statuses: { [status]: 5 } })).toThrow(`statuses has ${status}, which is never stored`);
});

it.each([[[404]], [{ 404: 0 }], [{ 404: '30' }], [{ 404: undefined }], [new Map()]])(
  'refuses statuses: %j',
  (given) => {
    expect(() => Cache({ statuses: given as never })).toThrow('statuses');
  },
);
