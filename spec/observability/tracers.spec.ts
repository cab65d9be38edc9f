import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { ENGINES } from '../support/engines';
import { launchProgram } from '../support/programs';
import { get, RawClient } from '../support/raw-client';
import { startRedis } from '../support/servers';
import { eventually } from '../support/waiting';

/** As OTLP numbers them. */
const [SERVER, CONSUMER, ERROR] = [2, 5, 2];
const FAILURES = ['background', 'handler', 'job', 'stream'];

function flatten(attributes = []) {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
}

/** Takes Sentry's envelopes and OTLP's spans, and refuses webhooks. */
async function startCollector() {
  const [events, spans] = [[], []];
  const server = createServer(async (request, response) => {
    const bytes = Buffer.concat(await request.toArray());
    if (request.url === '/gone') return response.writeHead(410).end();
    const text = String(request.headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
    for (const item of text.split('\n').map((line) => JSON.parse(line))) {
      if (item.exception) events.push(item);
      const sent = (item.resourceSpans ?? []).flatMap((each) => each.scopeSpans).flatMap((each) => each.spans);
      for (const span of sent) {
        const exceptions = span.events.map(({ attributes }) => flatten(attributes)['exception.message']);
        spans.push({ ...span, attributes: flatten(span.attributes), exceptions });
      }
    }
    response.end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, events, spans, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

/** Has each engine's app fail in every way, and gives all that was logged and reported. */
async function run(settings: { tracer: string; redis?: string; hasGuard?: boolean }) {
  const collector = await startCollector();
  try {
    const program = launchProgram(`${__dirname}/fixtures/traced-app.js`, { ...settings, collector: collector.url });
    const urls = await program.first('urls');
    const strangers = [];
    for (const url of Object.values<string>(urls)) {
      const client = await RawClient.connect(Number(new URL(url).port));
      for (const path of ['/tasks/7', '/missing', '/nowhere', '/later', '/stored', '/stored', '/stored'])
        await client.request(get(path));
      if (settings.redis) await client.request(get('/pay'));
      strangers.push((await client.request(get('/stored', 'stranger: yes'))).status);
      client.socket.destroy();
      await expect(fetch(`${url}/stream`).then((response) => response.text())).rejects.toThrow();
    }
    const count = ENGINES.length * (FAILURES.length + (settings.redis ? 1 : 0));
    await eventually(() => expect(program.all('hooked')).toHaveLength(count), 10_000);
    program.kill('SIGUSR2');
    const end = await program.first('end');
    return { ...end, ...collector, strangers, logs: program.all('log'), hooked: program.all('hooked') };
  } finally {
    collector.server.close().closeAllConnections();
  }
}

const everyFailure = FAILURES.flatMap((what) => ENGINES.map((engine) => `${what} on ${engine}`)).sort();
const DIRECT_HITS = { native: { nativeHits: 3 }, node: { directHits: 3 } };

test('an app without a tracer loads none', async () => {
  const { sdkFiles, hooked, logs } = await run({ tracer: 'none' });
  expect(sdkFiles).toEqual([]);
  expect(hooked.sort()).toEqual(everyFailure);
  expect(logs.filter((line) => 'trace_id' in line)).toEqual([]);
});

test.each(['sentry', 'sentry with tracing'])('%s gets each error once, and direct hits go on', async (tracer) => {
  const { events, stats } = await run({ tracer });
  const messageOf = (event) => event.exception.values[0].value;
  expect(events.map(messageOf).sort()).toEqual(everyFailure);
  for (const engine of ENGINES) {
    const eventOf = (what: string) => events.find((event) => messageOf(event) === `${what} on ${engine}`);
    expect(eventOf('handler').transaction).toBe('GET /tasks/:id');
    expect(eventOf('stream').request.url).toMatch(/\/stream$/);
    expect(eventOf('background').request.url).toMatch(/\/later$/);
    expect(eventOf('job').request).toBeUndefined();
  }
  expect(stats).toMatchObject(DIRECT_HITS);
});

test('a hook that adds itself beside Sentry remains a guard', async () => {
  const { stats, strangers } = await run({ tracer: 'sentry', hasGuard: true });
  expect(strangers).toEqual([403, 403]);
  expect(stats).toMatchObject({ native: { directHits: 0 }, node: { directHits: 0 } });
});

test("OpenTelemetry's HTTP instrumentation gets routes, exceptions, jobs and webhooks, and logs name the trace", async () => {
  const redis = await startRedis();
  const { spans, logs, stats } = await run({ tracer: 'http', redis: redis.url }).finally(() => redis.remove());
  const named = (name: string) => spans.filter((span) => span.name === name);
  const recorded = spans.flatMap(({ exceptions }) => exceptions);
  expect(recorded.filter((message) => !message.includes('webhook')).sort()).toEqual(everyFailure);

  for (const [index, engine] of ENGINES.entries()) {
    const spanOf = (what: string) => spans.find(({ exceptions }) => exceptions.includes(`${what} on ${engine}`));
    const span = spanOf('handler');
    expect(span).toMatchObject({ name: 'GET /tasks/:id', kind: SERVER, status: { code: ERROR } });
    expect(span.attributes).toMatchObject({ 'http.route': '/tasks/:id', 'error.type': expect.any(String) });
    expect(logs.filter((line) => line.trace_id === span.traceId)).toMatchObject([
      { msg: 'Request failed', span_id: span.spanId, trace_flags: '01' },
      { path: '/tasks/7', status: 500 },
    ]);
    expect(spanOf('stream').name).toBe('GET /stream');
    expect(named('GET /later').map(({ traceId }) => traceId)).toContain(spanOf('background').traceId);
    expect(spanOf('job')).toMatchObject({ name: 'Tasks.tick', status: { code: ERROR } });
    expect(spanOf('job').parentSpanId).toBeUndefined();

    const { traceId, spanId } = named('GET /pay')[index];
    const delivery = named('webhook order.paid').find((each) => each.traceId === traceId);
    expect(delivery).toMatchObject({ kind: CONSUMER, parentSpanId: spanId, attributes: { 'error.type': 'gone' } });
    expect(named('POST').map(({ parentSpanId }) => parentSpanId)).toContain(delivery.spanId);
  }
  expect(named('GET /missing')).toMatchObject(ENGINES.map(() => ({ exceptions: [], status: { code: 0 } })));
  const unmatched = spans.filter(({ attributes }) => attributes['url.path'] === '/nowhere');
  expect(unmatched.map(({ name }) => name)).toEqual(['GET', 'GET']);
  expect(stats).toMatchObject(DIRECT_HITS);
});

test.each(['plugin', 'self-registered'])(
  '@fastify/otel (%s) gets exceptions, and direct hits go on',
  async (tracer) => {
    const { spans, stats } = await run({ tracer });
    expect(spans.flatMap(({ exceptions }) => exceptions).sort()).toEqual(everyFailure);
    const failed = spans.filter(({ kind, status }) => kind === SERVER && status.code === ERROR);
    expect(failed).toMatchObject(
      ENGINES.map((engine) => ({ attributes: { 'http.route': '/tasks/:id' }, exceptions: [`handler on ${engine}`] })),
    );
    expect(spans.map(({ name }) => name)).toContain('handler - Tasks.show');
    expect(stats).toMatchObject(DIRECT_HITS);
  },
);
