import { type Context, Controller, Ctx, Get, Include } from 'flintwork';
import { startError } from '../support/serve';
import { onEachWay } from '../support/ways';

onEachWay('meta', (serve) => {
  it('is merged downwards name by name, for handlers and appliesTo', async () => {
    @Controller('', { meta: { roles: ['a'], plan: 'pro' } })
    class Reports {
      @Get('/own', { meta: { roles: ['b'], plan: undefined } })
      own(@Ctx() { handler }: Context) {
        return { ...handler.meta, isFrozen: Object.isFrozen(handler.meta) };
      }
    }
    const stamp = { appliesTo: ({ meta }) => meta.audit === true, before: (ctx) => ctx.setHeader('x-audit', 'yes') };
    const client = await serve({
      meta: { area: 'app', plan: 'free' },
      middleware: [stamp],
      routes: [Reports, Include('/v1', { routes: [Reports], meta: { audit: true } })],
    });
    const inner = await client.get('/v1/own');
    expect(inner.json()).toEqual({ area: 'app', audit: true, plan: 'pro', roles: ['b'], isFrozen: true });
    expect(inner.headers['x-audit']).toBe('yes');
    for (const path of ['/own', '/nowhere', '/openapi.json'])
      expect((await client.get(path)).headers['x-audit']).toBeUndefined();
  });

  it('stays with an override that states its route again', async () => {
    @Controller()
    class Base {
      @Get('/a', { meta: { role: 'admin', page: 1 } })
      show(_ctx: Context) {}
    }
    class Heir extends Base {
      @Get('/b', { meta: { page: 2 } })
      override show(@Ctx() ctx: Context) {
        return ctx.handler.meta;
      }
    }
    const client = await serve({ routes: [Heir] });
    expect((await client.get('/b')).json()).toEqual({ role: 'admin', page: 2 });
  });
});

it('refuses a meta that is no object', async () => {
  expect((await startError({ meta: ['admin'] })).message).toContain('meta must be an object');
});
