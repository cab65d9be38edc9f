// Each plugin covers only the routes that need it, as Flintwork's middleware does.
import { randomBytes } from 'node:crypto';
import { brotliCompressSync } from 'node:zlib';
import jwt from '@fastify/jwt';
import secureSession from '@fastify/secure-session';
import view from '@fastify/view';
import { Eta } from 'eta';
import type { FastifyInstance } from 'fastify';
import type * as Ioredis from 'ioredis';
import { orders } from './fastify-orders';
import { shop } from './fastify-products';
import { boolean, integer, number, object, string } from './fastify-schemas';
import { startWithUsualPlugins } from './fastify-usual';
import {
  addressOf,
  type Caller,
  CART,
  CATALOG,
  FEATURED,
  profileOf,
  REDIS_URL,
  SIGNING_KEY,
  USERS,
  VIEWS,
} from './service';

declare module 'fastify' {
  interface FastifyRequest {
    caller: Caller;
  }
}

declare module '@fastify/secure-session' {
  interface SessionData {
    cart: object[];
  }
}

const returning = (schema: object) => ({ schema: { response: { 200: schema } } });
const items = object(
  { id: integer, sku: string, name: string, price: number, inStock: boolean, updatedAt: string },
  [],
);
const productList = returning({ type: 'array', items });

async function pages(app: FastifyInstance) {
  await app.register(view, { engine: { eta: new Eta() }, root: VIEWS, production: true });
  app.get('/catalog', productList, async () => CATALOG);
  app.get('/featured', (_request, reply) => reply.viewAsync('products.eta', FEATURED));
}

async function cart(app: FastifyInstance) {
  await app.register(secureSession, { key: randomBytes(32) });
  app.post('/cart', (request, reply) => {
    request.session.set('cart', CART);
    reply.code(204).send();
  });
  app.get('/cart', productList, (request) => request.session.get('cart'));
}

async function account(app: FastifyInstance, { secret }: { secret: string }) {
  // Flintwork remembers the tokens that it has verified, so this does too.
  await app.register(jwt, { secret, verify: { algorithms: ['HS256'], cache: 10_000 } });
  app.decorateRequest('caller');
  app.addHook('onRequest', async (request, reply) => {
    const { sub } = await request.jwtVerify<{ sub: string }>();
    const caller = USERS.get(sub);
    if (!caller) return reply.code(401).send();
    request.caller = caller;
  });

  app.get('/me', returning(object({ id: string, name: string }, [])), ({ caller }) => profileOf(caller));
  app.get('/address', returning(object({ id: integer, street: string, city: string }, [])), ({ caller }) =>
    addressOf(caller),
  );

  const stored = new Map([['/account/catalog', brotliCompressSync(JSON.stringify(CATALOG))]]);
  app.get('/catalog', { compress: false }, (request, reply) => {
    reply
      .type('application/json')
      .headers({ 'content-encoding': 'br', 'x-cache': 'HIT' })
      .send(stored.get(request.url));
  });
}

function cachedProducts(app: FastifyInstance, url: string) {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loaded only by the case that needs it
  const { Redis } = require('ioredis') as typeof Ioredis;
  // ioredis advises this under load: commands of one turn of the event loop go in one write.
  const redis = new Redis(url, { enableAutoPipelining: true });
  app.get<{ Params: { id: string }; Querystring: Record<string, string> }>('/products/:id', async (request, reply) => {
    const stored = await redis.get(request.url);
    reply.type('application/json').header('x-cache', stored === null ? 'MISS' : 'HIT');
    if (stored !== null) return stored;
    const { params, query } = request;
    const body = JSON.stringify(shop.product(Number(params.id), Number(query.limit), query.details === 'true'));
    await redis.set(request.url, body, 'EX', 600);
    return body;
  });
}

void startWithUsualPlugins((app) => {
  orders(app, '/orders');
  app.register(pages);
  app.register(cart);
  if (SIGNING_KEY) app.register(account, { prefix: '/account', secret: SIGNING_KEY });
  if (REDIS_URL) cachedProducts(app, REDIS_URL);
});
