import compress from '@fastify/compress';
import cors from '@fastify/cors';
import helmet from '@fastify/helmet';
import Fastify, { type FastifyInstance } from 'fastify';
import { announce, HOST, ORIGINS } from './domain';
import { logging } from './fastify-logging';

/** Serves the routes behind the plugins that match Flintwork's usual middleware. */
export async function startWithUsualPlugins(addRoutes: (app: FastifyInstance) => void) {
  const app = Fastify(logging);
  await app.register(helmet);
  await app.register(cors, { origin: ORIGINS });
  await app.register(compress, { encodings: ['br', 'gzip'] });
  addRoutes(app);
  announce(new URL(await app.listen({ port: 0, host: HOST })).port);
}
