import type { FastifyInstance } from 'fastify';
import { type AppOptions, Cache, Controller, Get, StaticCache } from 'flintwork';
import { onBothEngines, startError } from '../support/serve';

@Controller()
class Pages {
  @Get('/page')
  @Cache(StaticCache)
  page() {
    return 'page';
  }
}

const refuse = async (request, reply) => (request.headers.stranger ? reply.code(403).send() : undefined);

/** It does what tracers do: it adds hooks, and wraps each route's own hooks and its handler. */
async function timing(fastify: FastifyInstance) {
  fastify.addHook('onRequest', async () => {});
  fastify.addHook('onRoute', (route) => {
    const wrap = (inner) => async (request, reply) => inner(request, reply);
    const { handler } = route;
    route.onRequest = [...[route.onRequest ?? []].flat().map(wrap), async () => {}];
    route.handler = function (request, reply) {
      return handler.call(this, request, reply);
    };
  });
}

async function keys(fastify: FastifyInstance) {
  fastify.addHook('onRequest', refuse);
}

async function routeKeys(fastify: FastifyInstance) {
  fastify.addHook('onRoute', (route) => {
    route.onRequest = [refuse];
  });
}

async function timedKeys(fastify: FastifyInstance) {
  await fastify.register(Object.assign(timing.bind(undefined), { [Symbol.for('skip-override')]: true }));
  fastify.addHook('onRequest', refuse);
}

onBothEngines('observerPlugins', (serve) => {
  async function visit(options: AppOptions) {
    const client = await serve({ routes: [Pages], ...options });
    await client.get('/page');
    const { status } = await client.get('/page', { headers: { stranger: 'yes' } });
    const warning = client.logs.find(({ msg }) => msg.startsWith('Static routes'))?.msg;
    return { status, warning, directHits: client.app.stats().directHits };
  }

  test('an unlisted plugin is a guard, and the warning names it and the option', async () => {
    const { directHits, warning } = await visit({ plugins: [timing] });
    expect(directHits).toBe(0);
    expect(warning).toMatch(/the onRequest hook of timing.*observerPlugins/);
  });

  test('a listed plugin leaves direct hits alone', async () => {
    const outcome = await visit({ plugins: [timing], observerPlugins: ['timing'] });
    expect(outcome).toEqual({ status: 200, directHits: 1, warning: undefined });
  });

  test.each([
    ['keys', [keys, timing]],
    ['keys', [timing, keys]],
    ['routeKeys', [routeKeys, timing]],
    ['timedKeys', [timing, timedKeys]],
  ])('the hook of %s remains a guard beside it (%#)', async (name, plugins) => {
    const { status, warning } = await visit({ plugins, observerPlugins: ['timing'] });
    expect(status).toBe(403);
    expect(warning).toContain(`the onRequest hook of ${name}`);
    expect(warning).not.toContain('of timing');
  });
});

test.each([
  [0, [keys]],
  [2, [timing, timing]],
])('a name that %d plugins have is refused', async (count, plugins) => {
  const { message } = await startError({ plugins, observerPlugins: ['timing'] });
  expect(message).toContain(`'timing', which is the name of ${count} of the app's plugins`);
});
