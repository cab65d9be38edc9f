import { App, type AppOptions, Cache, Controller, Get, Include, RedisCache, StaticCache } from 'flintwork';
import { reports } from './reports';
import { ServerTiming } from './server-timing';
import { TaskController } from './task-controller';

@Controller()
class Health {
  @Get('/health')
  @Cache(StaticCache)
  check(): { status: string } {
    return { status: 'ok' };
  }
}

export function createApp(options: AppOptions = {}): App {
  const url = process.env.REDIS_URL;
  return new App({
    // An answer holds only the fields that its route declares.
    filterResponses: true,
    // Left undefined, it is a MemoryCache.
    cache: url ? new RedisCache({ url }) : undefined,
    routes: [Health, TaskController, Include('/reports', { app: reports })],
    middleware: [ServerTiming],
    openapi: { title: 'Tasks', version: '1.0.0' },
    ...options,
  });
}
