import { Cache, Controller, Get, HttpResponse, Injectable, Metrics, ResponseCache, StaticCache } from 'flintwork';
import { LEVEL, onBothEngines } from '../support/serve';
import { sleep } from '../support/waiting';
import { cachedApps } from './contract';
import { onEachKindOfCache } from './support';

const hooked = Object.assign(async (fastify) => void fastify.addHook('onRequest', async () => {}), {
  [Symbol.for('skip-override')]: true,
});
const addsLink = {
  after: (ctx, { headers }) => void headers.link.push(`</${ctx.request.headers['x-tenant']}.css>`),
};

async function linksFor(client, path = '/') {
  const links = [];
  for (const tenant of ['a', 'b', 'c'])
    links.push(String((await client.get(path, { headers: { 'x-tenant': tenant } })).headers.link).replace(', ', ','));
  return links;
}
const OWN_LINKS = ['a', 'b', 'c'].map((tenant) => `</all.css>,</${tenant}.css>`);

onEachKindOfCache('A route', (makeCache, serve) => {
  const cached = cachedApps(serve, makeCache);

  it("shares no header's list with its entry", async () => {
    const handler = () => new HttpResponse('page', { headers: { link: ['</all.css>'] } });
    const { client, runs } = await cached(handler, {}, { middleware: [addsLink] });
    expect([await linksFor(client), runs()]).toEqual([OWN_LINKS, 1]);
  });

  it.each(['middleware', 'plugins'])('does not store a row that was invalidated after %s loaded it', async (where) => {
    let [row, loaded] = ['old', ''];
    async function load() {
      loaded = row;
      if (row === 'new') return;
      // As long as a query takes.
      await sleep(20);
      row = 'new';
      await app.cache.invalidate({ tags: ['rows'] });
    }
    const plugin = Object.assign(async (fastify) => void fastify.addHook('onRequest', load), hooked);
    const options = { [where]: [where === 'plugins' ? plugin : load] };
    const app = await cached(() => loaded, { shared: true, tags: ['rows'] }, options);
    expect([await app.ask(), await app.ask(), await app.ask(), app.runs()]).toEqual(['old', 'new', 'new', 2]);
  });

  it("gets hits with Metrics beside a plugin's hook", async () => {
    const { ask, client } = await cached((_, run) => `${run}`, {}, { plugins: [hooked], extensions: [new Metrics()] });
    expect([await ask(), await ask(), client.logged(LEVEL.warn)]).toEqual(['1', '1', []]);
  });
});

onBothEngines('Without a cache', (serve) => {
  it("no response shares a header's list with its level, or with a response that is used again", async () => {
    const constant = new HttpResponse('page', { headers: { link: ['</all.css>'] } });
    @Controller()
    class Pages {
      @Get('/level', { responseHeaders: { link: ['</all.css>'] } }) level() {}
      @Get('/constant') constant() {
        return constant;
      }
    }
    const client = await serve({ routes: [Pages], middleware: [addsLink] });
    expect([await linksFor(client, '/level'), await linksFor(client, '/constant')]).toEqual([OWN_LINKS, OWN_LINKS]);
  });
});

onBothEngines("A StaticCache that is the app's cache", (serve) => {
  it('is injected as its ResponseCache', async () => {
    @Injectable()
    class Editor {
      constructor(readonly cache: ResponseCache) {}
    }
    let runs = 0;
    @Controller()
    class Pages {
      @Get() @Cache() page() {
        return ++runs;
      }
    }
    const client = await serve({ routes: [Pages], providers: [Editor], cache: new StaticCache() });
    await client.get('/');
    await client.app.resolve(Editor).cache.invalidate({ key: 'GET:/' });
    expect((await client.get('/')).text).toBe('2');
  });
});
