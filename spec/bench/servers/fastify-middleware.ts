import bearerAuth from '@fastify/bearer-auth';
import compress from '@fastify/compress';
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import Fastify from 'fastify';
import { announce, HOST, ORIGINS, TOKENS } from './domain';
import { logging } from './fastify-logging';
import { products } from './fastify-products';

async function main() {
  const app = Fastify(logging);
  await app.register(helmet);
  await app.register(cors, { origin: ORIGINS });
  await app.register(compress);
  await app.register(bearerAuth, { keys: [], auth: (token) => TOKENS.has(token) });
  products(app);
  announce(new URL(await app.listen({ port: 0, host: HOST })).port);
}

void main();
