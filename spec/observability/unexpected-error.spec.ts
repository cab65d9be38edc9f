import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AppOptions,
  Cache,
  ChildApp,
  type Context,
  Controller,
  Get,
  Include,
  NotFound,
  StaticCache,
  WebSocket,
} from 'flintwork';
import { WebSocket as Client } from 'ws';
import { LEVEL, onBothEngines } from '../support/serve';
import { eventually } from '../support/waiting';

function fail(message: string): never {
  throw new Error(message);
}

let refreshes = 0;

@Controller()
class Routes {
  @Get('/handler')
  handler() {
    fail('handler');
  }

  @Get('/before', { middleware: [{ before: () => fail('before') }] })
  before() {}

  @Get('/after', { middleware: [{ after: () => fail('after') }] })
  after() {}

  @Get('/refusal')
  refusal() {
    throw new NotFound();
  }

  @Get('/refresh')
  @Cache({ ttl: 0.01, staleWhileRevalidate: 60 })
  refresh() {
    return refreshes++ === 0 ? 'first' : fail('refresh');
  }

  @Get('/stored')
  @Cache(StaticCache)
  stored() {
    return 'stored';
  }

  @WebSocket('/socket')
  socket() {
    fail('socket');
  }
}

onBothEngines('the unexpectedError hook', (serve) => {
  async function serveHooked(options: AppOptions = {}) {
    const client = await serve({ routes: [Routes], ...options });
    const seen: string[] = [];
    client.app.hook('unexpectedError', (error, ctx) => seen.push(`${(error as Error).message} at ${ctx.request.path}`));
    return Object.assign(client, { seen });
  }

  test('gets each error once, with its request, and no refusal', async () => {
    refreshes = 0;
    const client = await serveHooked();
    for (const path of ['/handler', '/before', '/after', '/refusal', '/nowhere', '/refresh']) await client.get(path);
    await once(new Client(`${client.url.replace('http', 'ws')}/socket`), 'close');
    await sleep(20);
    expect((await client.get('/refresh')).status).toBe(200);
    await client.app.close();
    const names = ['handler', 'before', 'after', 'socket', 'refresh'];
    expect(client.seen).toEqual(names.map((name) => `${name} at /${name}`));
  });

  test('changes no response by failing, is no guard, and is awaited by close()', async () => {
    const client = await serveHooked();
    client.app.hook('unexpectedError', () => fail('at once'));
    client.app.hook('unexpectedError', () => sleep(50).then(() => fail('later')));
    client.app.hook('unexpectedError', () => new NotFound());
    for (let count = 0; count < 2; count++) await client.get('/stored');
    expect(client.app.stats().directHits).toBe(1);
    expect((await client.get('/handler')).status).toBe(500);
    await client.app.close();
    expect(client.logged(LEVEL.error).map(({ err }) => err.message)).toEqual(['handler', 'at once', 'later']);
    expect(client.seen).toHaveLength(1);
  });

  test("of an app gets its child's errors too, and the child's only its own", async () => {
    const ofChild: Context[] = [];
    const child = new ChildApp({ routes: [Routes] }).hook('unexpectedError', (_, ctx) => ofChild.push(ctx));
    const client = await serveHooked({ routes: [Routes, Include('/child', { name: 'child', app: child })] });
    for (const path of ['/handler', '/child/handler']) await client.get(path);
    await eventually(() => expect(client.seen).toEqual(['handler at /handler', 'handler at /child/handler']));
    expect(ofChild.map(({ handler }) => handler.path)).toEqual(['/child/handler']);
  });
});
