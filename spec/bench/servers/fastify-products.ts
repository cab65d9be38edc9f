import type { FastifyInstance } from 'fastify';
import { Shop } from './domain';
import { params, product, querystring } from './fastify-schemas';

export type ById = { Params: { id: number } };

export const shop = new Shop();

export function products(app: FastifyInstance) {
  app.get<ById & { Querystring: { limit: number; details: boolean } }>(
    '/products/:id',
    { schema: { params, querystring, response: { 200: product } } },
    (request) => shop.product(request.params.id, request.query.limit, request.query.details),
  );
}
