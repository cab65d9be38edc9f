import { Readable } from 'node:stream';
import {
  Cache,
  type Context,
  Controller,
  Ctx,
  forbidden,
  Get,
  Include,
  Metrics,
  type MetricsOptions,
  Param,
  StaticCache,
} from 'flintwork';
import { collectDefaultMetrics, Counter, type OpenMetricsContentType, register, Registry } from 'prom-client';
import { get, head, RawClient } from '../support/raw-client';
import { onBothEngines, startError } from '../support/serve';
import { deferred, eventually } from '../support/waiting';
import { routeCountsOf, samplesOf } from './samples';

let began = deferred();

@Controller()
class Routes {
  @Get('/tasks/:id')
  show(@Param('id') id: number, @Ctx() ctx: Context) {
    return { id, isOnLane: ctx.exchange.light !== undefined };
  }

  @Get('/stream')
  stream() {
    return Readable.from(['a', 'b']);
  }

  @Get('/broken-stream')
  brokenStream() {
    return new Readable({
      read() {
        this.destroy(new Error('no disk'));
      },
    });
  }

  @Get('/stuck')
  stuck() {
    began.resolve();
    return new Promise(() => {});
  }

  @Get('/static')
  @Cache(StaticCache)
  stored() {
    return 'stored';
  }
}

afterEach(() => register.clear());

onBothEngines('Metrics', (serve, engine) => {
  const serveMetrics = (options?: MetricsOptions, others = {}) =>
    serve({ routes: [Routes], extensions: [new Metrics(options)], ...others });
  const scrape = async (client: Awaited<ReturnType<typeof serve>>) => (await client.get('/metrics')).text;

  test("gives its own series the registry's default labels", async () => {
    const client = await serveMetrics();
    register.setDefaultLabels({ service: 'shop', route: 'none' });
    await client.get('/tasks/1');
    expect(samplesOf(await scrape(client))).toMatchObject({
      'flintwork_requests_total{service="shop",route="none"}': 2,
      'flintwork_route_requests_total{method="GET",route="/tasks/:id",status="200",service="shop"}': 1,
    });
  });

  test('serves an OpenMetrics registry in that format, with its exemplars', async () => {
    const registry = new Registry<OpenMetricsContentType>();
    registry.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);
    const orders = new Counter({ name: 'orders_total', help: 'Orders.', enableExemplars: true, registers: [registry] });
    orders.inc({ value: 2, exemplarLabels: { traceId: 'abc' } });
    const { text, headers } = await (await serveMetrics({ registry })).get('/metrics');
    expect(headers['content-type']).toBe(Registry.OPENMETRICS_CONTENT_TYPE);
    expect(text).toMatch(/^# TYPE orders counter\norders_total 2 # \{traceId="abc"\} 2 [\d.]+\n# EOF\n$/m);
    expect(text).toContain('\nflintwork_requests_total 1\n');
  });

  test('counts and times each request once, by its pattern, and leaves it on the fast lane', async () => {
    const client = await serveMetrics({ buckets: [60] });
    expect((await client.get('/tasks/1')).json()).toEqual({ id: 1, isOnLane: engine === 'native' });
    for (const path of ['/tasks/2?a=1', '/tasks/x', '/stream', '/broken-stream']) await client.get(path);
    await client.head('/tasks/3');

    const { text, headers } = await client.get('/metrics');
    expect(headers['content-type']).toBe(register.contentType);
    expect(routeCountsOf(text)).toEqual({
      'GET /tasks/:id 200': 2,
      'GET /tasks/:id 400': 1,
      'HEAD /tasks/:id 200': 1,
      'GET /stream 200': 1,
      'GET /broken-stream 500': 1,
    });
    const samples = samplesOf(text);
    expect(samples['flintwork_route_duration_seconds_bucket{le="60",method="GET",route="/tasks/:id"}']).toBe(3);
    expect(samples['flintwork_route_duration_seconds_sum{method="GET",route="/tasks/:id"}']).toBeGreaterThan(0);
    expect(samples.flintwork_requests_total).toBe(7);
  });

  test('a static route keeps its direct hits, which are counted', async () => {
    const client = await serveMetrics();
    for (let count = 0; count < 4; count++) await client.get('/static');
    await scrape(client);
    expect(samplesOf(await scrape(client))).toMatchObject({
      flintwork_direct_hits_total: 3,
      flintwork_native_hits_total: engine === 'native' ? 3 : 0,
      flintwork_cache_hits_total: 3,
      flintwork_cache_misses_total: 1,
      flintwork_cache_errors_total: 0,
    });
  });

  test('no label holds what a client chose', async () => {
    const mounted = Include('/old', { app: (_, response) => response.end('old') });
    const client = await serveMetrics({}, { routes: [Routes, mounted] });
    const requests = [
      ...['/a', '/b"c', '/%zz', '/tasks/', '/old/a', '/old/b'].map((path) => get(path)),
      ...['PURGE', 'PROPFIND'].flatMap((method) => [head(method, '/c'), head(method, '/old/c')]),
    ];
    const socket = await RawClient.connect(client.port);
    for (const request of requests) await socket.request(request);
    socket.destroy();
    expect(routeCountsOf(await scrape(client))).toEqual({
      'GET unmatched 404': 3,
      'GET unmatched 400': 1,
      'OTHER unmatched 404': 2,
      'GET /old/*path 200': 2,
      'OTHER /old/*path 200': 2,
    });
  });

  test('counts a refusal by the first middleware, and a client that leaves', async () => {
    began = deferred();
    const guard = (ctx: Context) => (ctx.request.path === '/tasks/1' ? forbidden() : undefined);
    const client = await serveMetrics({}, { middleware: [guard] });
    await client.get('/tasks/1');
    const socket = (await RawClient.connect(client.port)).send(get('/stuck'));
    await began.promise;
    socket.destroy();
    await eventually(async () =>
      expect(routeCountsOf(await scrape(client))).toEqual({ 'GET /tasks/:id 403': 1, 'GET /stuck 499': 1 }),
    );
  });

  test("shows the app's own metrics, from the global registry or a given one", async () => {
    const registry = new Registry();
    new Counter({ name: 'orders_total', help: 'Orders.', registers: [registry] }).inc(2);
    collectDefaultMetrics();
    const [global, given] = [await serveMetrics(), await serveMetrics({ registry })];
    expect(samplesOf(await scrape(global)).process_start_time_seconds).toBeGreaterThan(0);
    expect(samplesOf(await scrape(given)).orders_total).toBe(2);
  });

  test('its route has its own guards, and none of the interceptors', async () => {
    const permissions = [(ctx: Context) => ctx.request.headers['x-key'] === 'right'];
    const interceptors = [async (_, next) => ({ data: await next() })];
    const client = await serveMetrics({ path: '/-/stats', permissions }, { interceptors });
    expect((await client.get('/-/stats')).status).toBe(403);
    expect((await client.get('/-/stats', { headers: { 'x-key': 'right' } })).text).toMatch(/^# HELP/);
  });
});

test.each([{ buckets: [] }, { buckets: [2, 1] }, { registry: {} }, { permissions: () => true }, { prefix: 'a' }])(
  'Metrics(%j) is refused',
  (options) => {
    expect(() => new Metrics(options as never)).toThrow(/^Metrics/);
  },
);

test('two on one app stop the start', async () => {
  const error = await startError({ extensions: [new Metrics(), new Metrics({ path: '/other' })] });
  expect(error.message).toContain('two Metrics');
});
