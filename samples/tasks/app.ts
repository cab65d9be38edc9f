import { IsString } from 'class-validator';
import {
  App,
  type AppOptions,
  Cache,
  Compression,
  Controller,
  Cors,
  Get,
  Include,
  RedisCache,
  SecurityHeaders,
  StaticCache,
} from 'flintwork';
import { reports } from './reports';
import { ServerTiming } from './server-timing';
import { TaskController } from './task-controller';

const VERSION = '1.0.0';

class Status {
  @IsString() status!: string;
}

class Version {
  @IsString() version!: string;
}

@Controller()
class About {
  // Not cached, so that it fails when the event loop is stuck.
  @Get('/health')
  check(): Status {
    return { status: 'ok' };
  }

  // It is the same for every caller until the next release, so the engine can send it without running the app.
  @Get('/version')
  @Cache(StaticCache)
  version(): Version {
    return { version: VERSION };
  }
}

export function createApp(options: AppOptions = {}): App {
  const url = process.env.REDIS_URL;
  return new App({
    // An answer holds only the fields that its route declares.
    filterResponses: true,
    // Left undefined, it is a MemoryCache.
    cache: url ? new RedisCache({ url }) : undefined,
    routes: [About, TaskController, Include('/reports', { app: reports })],
    middleware: [
      new SecurityHeaders(),
      // The origins of the pages that may call this API, apart by commas.
      new Cors({ allowOrigins: (process.env.CORS_ORIGINS || 'http://localhost:5173').split(',') }),
      new Compression(),
      ServerTiming,
    ],
    openapi: { title: 'Tasks', version: VERSION },
    ...options,
  });
}
