import { randomUUID } from 'node:crypto';
import express from 'express';
import helmet from 'helmet';
import {
  Cache,
  type Context,
  Controller,
  Ctx,
  forbidden,
  Get,
  HtmlResponse,
  Include,
  SecurityHeaders,
  StaticCache,
} from 'flintwork';
import { ask } from '../support/http-get';
import { onBothEngines } from '../support/serve';

@Controller()
class Pages {
  @Get()
  @Cache(StaticCache)
  fixed() {
    return 'page';
  }

  @Get('/own')
  @Cache(StaticCache)
  own() {
    return new HtmlResponse('page', { headers: { 'content-security-policy': "default-src 'none'" } });
  }

  @Get('/nonce')
  @Cache(StaticCache)
  nonce(@Ctx() ctx: Context) {
    return ctx.state.nonce;
  }
}

function headersOfHelmet(options) {
  const headers = {};
  const response = { setHeader: (name, value) => (headers[name.toLowerCase()] = value), removeHeader() {} };
  helmet(options)({} as never, response as never, () => {});
  return headers;
}

onBothEngines('SecurityHeaders', (serve) => {
  it.each([{}, { hsts: { maxAge: 5 }, xFrameOptions: { action: 'deny' }, crossOriginEmbedderPolicy: true }])(
    "puts helmet's headers for %j on every answer",
    async (options) => {
      const legacy = express().get('/', (_request, response) => void response.send('old'));
      const client = await serve({
        routes: [Pages, Include('/legacy', { app: legacy })],
        middleware: [(ctx) => (ctx.request.query.no ? forbidden() : undefined), new SecurityHeaders(options as never)],
      });
      const statuses = [];
      for (const path of ['/', '/?no=1', '/missing', '/%zz', '/legacy']) {
        const { headers, status } = await ask(client, path);
        expect(headers).toMatchObject(headersOfHelmet(options));
        expect(headers['x-powered-by']).toBeUndefined();
        statuses.push(status);
      }
      expect(statuses).toEqual([200, 403, 404, 400, 200]);
    },
  );

  it("keeps a page's own policy, also through a 304, and lets the innermost count alone", async () => {
    const inner = Include('/open', { routes: [Pages], middleware: [new SecurityHeaders({ xFrameOptions: false })] });
    const client = await serve({ routes: [Pages, inner], middleware: [new SecurityHeaders()] });
    const { headers } = await ask(client, '/own');
    expect(headers['content-security-policy']).toBe("default-src 'none'");
    const known = await ask(client, '/own', { 'if-none-match': headers.etag });
    expect([known.status, known.headers['content-security-policy']]).toEqual([304, undefined]);
    expect((await ask(client, '/open')).headers['x-frame-options']).toBeUndefined();
  });

  it.each([false, true])('computes a nonce for each request, in JavaScript (public: %s)', async (isPublic) => {
    const nonce = (_request, { locals }) => `'nonce-${(locals.nonce = randomUUID())}'`;
    const client = await serve({
      routes: [Pages],
      cache: new StaticCache({ public: isPublic }),
      middleware: [new SecurityHeaders({ contentSecurityPolicy: { directives: { scriptSrc: [nonce as never] } } })],
    });
    const policies = new Set();
    for (const path of ['/', '/', '/nonce', '/nonce']) {
      const { headers, text } = await ask(client, path);
      policies.add(headers['content-security-policy']);
      if (path === '/nonce') expect(headers['content-security-policy']).toContain(`'nonce-${text}'`);
    }
    expect([policies.size, client.app.stats().directHits]).toEqual([4, 0]);
    expect(client.logs[0].msg).toMatch(/GET \/ \(SecurityHeaders\).*without a computed value/);
  });
});

it.each([
  [{ hstss: false }, "has no option 'hstss'"],
  [{ contentSecurityPolicy: { directives: { scriptSrc: ['self'] } } }, 'should be quoted'],
])('refuses %j', (options, message) => {
  expect(() => new SecurityHeaders(options as never)).toThrow(message);
});
