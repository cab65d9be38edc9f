import { App, type AppOptions, Cache, Controller, Get, Include, StaticCache } from 'flintwork';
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
  return new App({
    routes: [Health, TaskController, Include('/reports', { app: reports })],
    middleware: [ServerTiming],
    ...options,
  });
}
