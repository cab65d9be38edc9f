import { IsOptional, IsString } from 'class-validator';
import fc from 'fast-check';
import { Cache, Compression, type Context, Controller, Get, Include, Query, StaticCache, StaticFiles } from 'flintwork';
import { z } from 'zod';
import { ENGINES } from '../support/engines';
import { folderWith } from '../support/folders';
import { get, RawClient } from '../support/raw-client';
import { LEVEL, serveApp } from '../support/serve';
import { cachedApps } from './contract';
import { onEachKindOfCache } from './support';

const ignoreQuery = ['utm_*', 'fbclid'];
const site = folderWith({ 'site.css': 'a{}', 'docs/index.html': 'docs' });

class Paging {
  @IsOptional() @IsString() page?: string;
}
class Campaign {
  @IsOptional() @IsString() utm_source?: string;
}

onEachKindOfCache('A query', (makeCache, serve, isStatic) => {
  const cached = cachedApps(serve, makeCache);
  async function answersTo(client, ...paths: string[]) {
    const answers = [];
    for (const path of paths) answers.push((await client.get(path)).text);
    return answers;
  }

  it('has one entry for all values of ignored parameters, and one invalidation', async () => {
    const { client, cache } = await cached((ctx, run) => `${ctx.request.query.page} ${run}`, { ignoreQuery });
    const paths = ['/p?utm_source=mail', '/p', '/p?fbclid=1&utm_x', '/p?fbclid=2&page=2', '/p?page=2', '/p?utm=1'];
    const answers = ['undefined 1', 'undefined 1', 'undefined 1', '2 2', '2 2', 'undefined 3'];
    expect(await answersTo(client, ...paths)).toEqual(answers);
    await cache.invalidate({ key: 'GET:/p' });
    expect(await answersTo(client, '/p?utm_source=mail', '/p?page=2')).toEqual(['undefined 4', '2 2']);
    await cache.invalidate({ key: 'GET:/p?page=2&fbclid=9' });
    expect(await answersTo(client, '/p?page=2', '/p')).toEqual(['2 5', 'undefined 4']);
    expect(client.logged(LEVEL.warn)).toEqual([]);
  });

  const keep = (ctx: Context) => void (ctx.state.source = ctx.request.query.utm_source);
  const plugin = Object.assign(
    async (fastify) => void fastify.addHook('onRequest', async (request) => void (seen = request.query.utm_source)),
    { [Symbol.for('skip-override')]: true },
  );
  let seen: string;
  it.each<[string, (ctx: Context) => unknown, object]>([
    ['by name', (ctx) => ctx.request.query.utm_source, {}],
    ['in the URL', (ctx) => ctx.request.url.split('=')[1], {}],
    ['among all', (ctx) => Object.values(ctx.request.query)[0], {}],
    ["in Fastify's request", (ctx) => ctx.raw.request.url.split('=')[1], {}],
    ['by middleware', (ctx) => ctx.state.source, { middleware: [keep] }],
    ['by a plugin', () => seen, { plugins: [plugin] }],
  ])('gives no other caller what was read %s', async (_, read, options) => {
    const handler = (ctx, run) => `${read(ctx)} ${run}`;
    const { client, cache } = await cached(handler, { ignoreQuery, shared: true }, options);
    const paths = ['/p', '/p?utm_source=a', '/p?utm_source=b', '/p', '/p?utm_source=a'];
    expect(await answersTo(client, ...paths)).toEqual(['undefined 1', 'a 2', 'b 3', 'undefined 1', 'a 2']);
    await cache.invalidate({ key: 'GET:/p' });
    expect(await answersTo(client, '/p?utm_source=a')).toEqual(['a 4']);
    expect(client.logged(LEVEL.warn)).toMatchObject([{ msg: expect.stringContaining('in spite of ignoreQuery') }]);
  });

  it('is still ignored under a hook that does not read it', async () => {
    const quiet = Object.assign(async (fastify) => void fastify.addHook('onRequest', async () => {}), plugin);
    const { client } = await cached((ctx, run) => ctx.request.path + run, { ignoreQuery }, { plugins: [quiet] });
    expect(await answersTo(client, '/p?fbclid=1', '/p?fbclid=2')).toEqual(['/p1', '/p1']);
  });

  it('tells from declared parameters whether an ignored one is read', async () => {
    let runs = 0;
    const show = (value: unknown) => `${JSON.stringify(value)} ${++runs}`;
    @Controller()
    @Cache(makeCache(), { ignoreQuery })
    class Routes {
      @Get('/value') value(@Query('page', { optional: true }) page?: string) {
        return show(page);
      }
      @Get('/strict') strict(@Query({ strict: true }) paging: Paging) {
        return show(paging);
      }
      @Get('/schema') schema(@Query(z.strictObject({ page: z.string().optional() })) paging: object) {
        return show(paging);
      }
      @Get('/own') own(@Query('utm_source') source: string) {
        return show(source);
      }
      @Get('/dto') dto(@Query() campaign: Campaign) {
        return show(campaign);
      }
      @Get('/loose') loose(@Query(z.looseObject({})) all: object) {
        return show(all);
      }
    }
    const client = await serve({ routes: [Routes] });
    const twice = (path: string) => answersTo(client, `${path}?utm_source=a`, `${path}?utm_source=b`);
    expect(await twice('/value')).toEqual(['undefined 1', 'undefined 1']);
    expect([await twice('/strict'), await twice('/schema')].flat()).toEqual(['{} 2', '{} 2', '{} 3', '{} 3']);
    expect(await twice('/own')).toEqual(['"a" 4', '"b" 5']);
    expect(await twice('/dto')).toEqual(['{"utm_source":"a"} 6', '{"utm_source":"b"} 7']);
    expect(await twice('/loose')).toEqual(['{"utm_source":"a"} 8', '{"utm_source":"b"} 9']);
  });

  it('is ignored by StaticFiles, whose redirects keep it', async () => {
    const cache = makeCache();
    const client = await serve({ routes: [Include('/assets', { app: StaticFiles(site, { cache: cache as never }) })] });
    const mark = async (path: string) => (await client.get(path)).headers['x-cache'];
    for (const query of ['a', 'b'])
      expect((await client.get(`/assets/docs?${query}`)).headers.location).toBe(`./docs/?${query}`);
    expect([await mark('/assets/site.css?v=1'), await mark('/assets/site.css?v=2')]).toEqual(['MISS', 'HIT']);
    await cache.invalidate({ key: 'GET:/assets/site.css?v=1' });
    expect(await mark('/assets/site.css')).toBe('MISS');
    if (isStatic) expect(cache.stats()).toMatchObject({ directHits: 1 });
  });

  it.each([
    ['/s?q=a%40b', { key: 'GET:/s?q=a@b' }, 'MISS'],
    ['/s?q=a@b', { key: 'GET:/s?%71=a%40b' }, 'MISS'],
    ['/s?q=caf%c3%a9+x', { key: 'GET:/s?q=café x' }, 'MISS'],
    ['/s?q=a%40b', { pattern: 'GET:/s?q=a@*' }, 'MISS'],
    ['/s?q=a%40b', { pattern: '*a%40b*' }, 'MISS'],
    ['/s?q=a%26b', { key: 'GET:/s?q=a&b' }, 'HIT'],
    ['/s?q=a%2Bb', { key: 'GET:/s?q=a+b' }, 'HIT'],
    ['/s?q%3Da', { key: 'GET:/s?q=a' }, 'HIT'],
    ['/s?q=%2540', { key: 'GET:/s?q=@' }, 'HIT'],
  ])('%s, after invalidate(%j), is a %s', async (path, target, mark) => {
    const { client, cache } = await cached(() => 'found');
    await client.get(path);
    await cache.invalidate(target);
    expect((await client.get(path)).headers['x-cache']).toBe(mark);
  });
});

describe.each(ENGINES)('ignoreQuery on the %s engine', (engine) => {
  it.each([[[]], [[new Compression()]]])('gives a direct hit where the key is known (%#)', async (middleware) => {
    const cache = new StaticCache({ ignoreQuery: ['u*', 'id'] });
    const serve = (options) => serveApp({ engine, middleware, logger: false, ...options });
    const { client } = await cachedApps(serve, () => cache)((_, run) => String(run));
    const raw = await RawClient.connect(client.port);
    const pieces = fc.constantFrom('u', 'id', 'i', 'd', 'a', '=', '&', '&', '&u', '&id=', '?', '%69', '+', '*', '%');
    const queries = fc.array(pieces, { maxLength: 6 }).map((each) => each.join(''));
    // Written apart from the code that it checks.
    const keyOf = (query: string) =>
      query
        .split('&')
        .filter((pair) => !/^(u|id(=|$)|$)/.test(pair))
        .join('&');
    const answers = new Map<string, string>();
    const property = fc.asyncProperty(queries, async (query) => {
      const known = answers.get(keyOf(query));
      const before = cache.stats();
      const { body } = await raw.request(get(`/p?${query}`));
      const counted = engine === 'native' ? 'nativeHits' : 'directHits';
      expect([body, cache.stats()[counted] - before[counted]]).toEqual(known ? [known, 1] : [`${answers.size + 1}`, 0]);
      answers.set(keyOf(query), body);
    });
    await fc.assert(property, { seed: 23, numRuns: 600 });
    expect(cache.stats().directHits).toBeGreaterThan(200);
    const long = `/p?a=${'b'.repeat(3000)}`;
    const bodies = [(await raw.request(get(`${long}&id=1`))).body, (await raw.request(get(`${long}&id=2`))).body];
    expect(bodies).toEqual([`${answers.size + 1}`, `${answers.size + 1}`]);
    raw.destroy();
  });

  it("does not answer a query from the entry of a route that ignores none, and takes a route's own rule", async () => {
    let runs = 0;
    const cache = new StaticCache({ ignoreQuery: true });
    @Controller()
    class Routes {
      @Get('/exact') @Cache(cache, { ignoreQuery: false }) exact() {
        return ++runs;
      }
      @Get('/any') @Cache(cache) any() {
        return ++runs;
      }
    }
    const client = await serveApp({ engine, routes: [Routes] });
    const answers = [];
    for (const path of ['/exact', '/exact?a', '/any?a', '/any?b']) answers.push((await client.get(path)).text);
    expect(answers).toEqual(['1', '2', '3', '3']);
  });
});

it.each([['utm_*'], [['']], [['a b']], [['*a']], [['a[b]']], [[1]], [null]])(
  'refuses ignoreQuery: %j',
  (ignoreQuery) => {
    expect(() => Cache({ ignoreQuery } as never)).toThrow('ignoreQuery must be');
  },
);
