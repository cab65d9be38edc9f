import type { FastifyInstance } from 'fastify';
import type { Order } from './domain';
import { shop } from './fastify-products';
import { body, receipt } from './fastify-schemas';

export type WithOrder = { Body: Order };

export function orders(app: FastifyInstance, path: string) {
  app.post<WithOrder>(path, { schema: { body, response: { 201: receipt } } }, (request, reply) => {
    reply.code(201).send(shop.order(request.body));
  });
}
