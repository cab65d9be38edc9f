import type { FastifyInstance } from 'fastify';
import { onBothEngines } from '../support/serve';

const object = (properties: object) => ({ type: 'object', properties, required: Object.keys(properties) });

async function plugin(fastify: FastifyInstance) {
  fastify.addSchema({ $id: 'count', type: 'integer' });
  const schema = {
    querystring: object({ count: { $ref: 'count#' } }),
    headers: object({ 'X-Key': { type: 'string', minLength: 3 } }),
    response: { 200: object({ count: { type: 'integer' } }) },
  };
  fastify.get('/counts', { schema }, async ({ query }) => ({ ...(query as object), secret: 'left out' }));
}

onBothEngines("a plugin's route with schemas", (serve) => {
  it('has its input checked, with header names in any case, and its answer filtered', async () => {
    const client = await serve({ plugins: [plugin] });
    const get = (count: string, key: string) => client.get(`/counts?count=${count}`, { headers: { 'x-key': key } });
    expect((await get('2', 'abc')).json()).toEqual({ count: 2 });
    expect((await get('two', 'abc')).status).toBe(400);
    expect((await get('2', 'a')).status).toBe(400);
  });
});
