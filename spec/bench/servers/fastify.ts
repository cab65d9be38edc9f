import Fastify, { type FastifyInstance } from 'fastify';
import { announce, download, HEALTH, HOST, PAGE, TREE } from './domain';
import { logging } from './fastify-logging';
import { orders, type WithOrder } from './fastify-orders';
import { type ById, products, shop } from './fastify-products';
import { body, object, params, product, receipt, string } from './fastify-schemas';

function site(app: FastifyInstance) {
  products(app);
  orders(app, '/orders');
  app.get('/health', { schema: { response: { 200: object({ status: string }, []) } } }, () => HEALTH);
  app.get('/page', () => PAGE);
  app.get('/download', (_request, reply) => {
    reply.type('application/octet-stream').send(download());
  });
}

function resource(app: FastifyInstance, name: string) {
  const one = `/${name}/:id`;
  app.get(`/${name}`, () => []);
  app.get<ById>(one, { schema: { params, response: { 200: product } } }, (request) =>
    shop.product(request.params.id, 1, false),
  );
  orders(app, `/${name}`);
  app.put<WithOrder>(one, { schema: { params, body, response: { 200: receipt } } }, (request) =>
    shop.order(request.body),
  );
  app.delete<ById>(one, { schema: { params } }, (request) => ({ id: request.params.id }));
}

function level(parent: FastifyInstance, depth: number) {
  parent.register(
    async (app) => {
      for (const name of TREE.resources) resource(app, name);
      if (depth < TREE.levels) level(app, depth + 1);
      else products(app);
    },
    { prefix: `/l${depth}` },
  );
}

async function main() {
  const app = Fastify(logging);
  if (TREE.wanted) level(app, 1);
  else site(app);
  announce(new URL(await app.listen({ port: 0, host: HOST })).port);
}

void main();
