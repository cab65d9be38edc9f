import Fastify from 'fastify';
import { Redis } from 'ioredis';
import { announce, HOST, Shop } from './domain';

const shop = new Shop();
// ioredis advises this under load: commands of one turn of the event loop go in one write.
const redis = new Redis(process.env.REDIS_URL!, { enableAutoPipelining: true });
const app = Fastify({ logger: false });

app.get<{ Params: { id: string }; Querystring: Record<string, string> }>('/products/:id', async (request, reply) => {
  reply.type('application/json');
  const stored = await redis.get(request.url);
  if (stored !== null) return stored;
  const { params, query } = request;
  const body = JSON.stringify(shop.product(Number(params.id), Number(query.limit), query.details === 'true'));
  await redis.set(request.url, body, 'EX', 600);
  return body;
});

void app.listen({ port: 0, host: HOST }).then((url) => announce(new URL(url).port));
