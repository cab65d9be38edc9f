import Fastify from 'fastify';
import { announce, HOST, ORIGINS, Shop, TOKENS } from './domain';
import { integer, object, params, product, querystring } from './fastify-schemas';

class Tenant {
  constructor(readonly id: number) {}
}

declare module 'fastify' {
  interface FastifyRequest {
    tenant: Tenant;
  }
}

const shop = new Shop();
const app = Fastify({ logger: false }).decorateRequest('tenant');

// Hooks written by hand, with callbacks: the cheapest that Fastify has.
app.addHook('onRequest', ({ headers: { origin } }, reply, done) => {
  reply.header('vary', 'Origin');
  if (origin && ORIGINS.includes(origin)) reply.header('access-control-allow-origin', origin);
  done();
});

app.addHook('onRequest', (request, reply, done) => {
  const { authorization = '' } = request.headers;
  const claims = authorization.startsWith('Bearer ') && TOKENS.get(authorization.slice(7));
  if (!claims) return void reply.code(401).send();
  request.tenant = new Tenant(claims.tenant);
  done();
});

app.get<{ Params: { id: number }; Querystring: { limit: number; details: boolean } }>(
  '/products/:id',
  { schema: { params, querystring, response: { 200: object({ ...product.properties, tenant: integer }, []) } } },
  ({ params, query, tenant }) =>
    Object.assign(shop.product(params.id, query.limit, query.details), { tenant: tenant.id }),
);

void app.listen({ port: 0, host: HOST }).then((url) => announce(new URL(url).port));
