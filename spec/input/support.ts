import { type AppOptions, Body, Controller, Get, Post, Query } from 'flintwork';
import type { TestResponse } from 'flintwork/testing';
import type { Serve } from '../support/serve';

/** Each failure as `place: type`. */
export function failures(response: TestResponse): string[] {
  expect(response.status).toBe(400);
  return response
    .json<{ errors: { loc: unknown[]; type: string }[] }>()
    .errors.map(({ loc, type }) => `${loc.join('.')}: ${type}`);
}

/** Serves a route whose body, and one whose query, is of this class. `received` gathers what the handlers got. */
export async function serveDto<T>(serve: Serve, type: new () => T, options?: AppOptions) {
  const received: T[] = [];
  @Controller()
  class Takes {
    @Post() post(@Body({ type }) data: never) {
      received.push(data);
    }
    @Get() get(@Query() data: never) {
      received.push(data);
    }
  }
  Reflect.defineMetadata('design:paramtypes', [type], Takes.prototype, 'get');
  const client = await serve({ routes: [Takes], ...options });
  const accepted = (response: TestResponse) => {
    expect([response.status, response.text]).toEqual([204, '']);
    return received.at(-1);
  };
  return {
    client,
    json: async (json: unknown) => accepted(await client.post('/', { json })),
    query: async (query: string) => accepted(await client.get(`/?${query}`)),
    refusedJson: async (json: unknown) => failures(await client.post('/', { json })),
    refusedQuery: async (query: string) => failures(await client.get(`/?${query}`)),
  };
}
