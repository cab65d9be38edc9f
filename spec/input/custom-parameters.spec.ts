import {
  Cache,
  type Context,
  Controller,
  createParamDecorator,
  Get,
  Inject,
  Injectable,
  MemoryCache,
  NotFound,
  Query,
  StaticCache,
} from 'flintwork';
import { onBothEngines } from '../support/serve';
import { sleep } from '../support/waiting';

const Named = createParamDecorator((ctx, name: string) => ctx.request.headers[name]);

onBothEngines('createParamDecorator', (serve) => {
  test('gives what its function gives, now or later, after the checks and before services', async () => {
    const steps: string[] = [];
    const Found = createParamDecorator(async (ctx) => {
      await sleep(1);
      steps.push('read');
      if (ctx.request.query.id === '0') throw new NotFound();
      return { id: ctx.request.query.id };
    });
    @Injectable({ scope: 'request' })
    class Work {
      constructor() {
        steps.push('service');
      }
    }
    @Controller()
    class Things {
      @Get() get(@Inject() _work: Work, @Found() found: object, @Named('x-a') a: string, @Query('id') _id: number) {
        return { found, a };
      }
    }
    const client = await serve({ routes: [Things] });
    expect((await client.get('/?id=1', { headers: { 'x-a': 'A' } })).json()).toEqual({ found: { id: '1' }, a: 'A' });
    expect((await client.get('/?id=0')).status).toBe(404);
    expect((await client.get('/?id=x')).status).toBe(400);
    expect(steps).toEqual(['read', 'service', 'read']);
  });

  describe.each([
    ['MemoryCache', () => new MemoryCache()],
    ['StaticCache', () => new StaticCache()],
    ['a public StaticCache', () => new StaticCache({ public: true })],
  ])('under %s', (_, makeCache) => {
    const later = (read: (ctx: Context) => unknown) => (ctx: Context) => sleep(5).then(() => read(ctx));
    const fromHeader = (ctx: Context) => ctx.request.headers['x-tenant'];

    test.each([
      ['a header', fromHeader, true],
      ['a header, after waiting', later(fromHeader), true],
      ['a cookie, after waiting', later((ctx) => ctx.request.cookies.tenant), false],
      ['the raw request', (ctx: Context) => ctx.raw.request.headers['x-tenant'], false],
      ['the state', (ctx: Context) => ctx.state.tenant, false],
    ])("no caller gets another's answer when it reads %s", async (title, read, isStored) => {
      const Tenant = createParamDecorator(read);
      let runs = 0;
      @Controller()
      class Reports {
        @Get() @Cache(makeCache()) get(@Tenant() tenant: string) {
          runs++;
          return { tenant };
        }
      }
      const keepTenant = { before: (ctx: Context) => void (ctx.state.tenant = fromHeader(ctx)) };
      const client = await serve({ routes: [Reports], middleware: title === 'the state' ? [keepTenant] : [] });
      const ask = async (tenant: string) => {
        const response = await client.get('/', { headers: { 'x-tenant': tenant, cookie: `tenant=${tenant}` } });
        expect(response.json()).toEqual({ tenant });
      };
      await Promise.all(['a', 'b', 'c'].map(ask));
      for (const tenant of ['a', 'b', 'c']) await ask(tenant);
      const before = runs;
      for (const tenant of ['c', 'b', 'a']) await ask(tenant);
      expect(runs - before).toBe(isStored ? 0 : 3);
    });
  });
});
