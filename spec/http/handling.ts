import { type AppOptions, Context, Controller, Ctx, Get, Post } from 'flintwork';
import { RawClient } from '../support/raw-client';
import type { Serve } from '../support/serve';

const clients: RawClient[] = [];

afterEach(() => clients.splice(0).forEach((client) => client.destroy()));

/** An app that gives GET and POST `/` to one function. */
export async function serveHandler(serve: Serve, handler: (ctx: Context) => unknown, options: AppOptions = {}) {
  @Controller()
  class Routes {
    @Get('/')
    get(@Ctx() ctx: Context) {
      return handler(ctx);
    }

    @Post('/')
    post(@Ctx() ctx: Context) {
      return handler(ctx);
    }
  }
  const served = await serve({ ...options, routes: [Routes, ...(options.routes ?? [])] });
  const connect = async () => {
    clients.push(await RawClient.connect(served.port));
    return clients.at(-1)!;
  };
  return Object.assign(served, { connect });
}
