import {
  App,
  type AppOptions,
  Authentication,
  BearerAuth,
  type Context,
  Health,
  Include,
  MemoryCache,
  Metrics,
  RedisCache,
  Requires,
  ResponseCache,
  safeEqual,
} from 'flintwork';
import { container } from 'tsyringe';
import { dataSource } from './shared/data-source';
import { Database } from './shared/database';
import { Settings } from './shared/settings';
import { Transaction } from './shared/transaction';
import { AboutController } from './tenants/about-controller';
import { hasPlan, TenantKeyBackend } from './tenants/access';
import { StaleTickets } from './tickets/stale-tickets';
import { TicketController } from './tickets/ticket-controller';

function makeCache({ redisUrl }: Settings): ResponseCache {
  return redisUrl ? new RedisCache({ url: redisUrl }) : new MemoryCache();
}

function isMetricsToken(token: string, ctx: Context): boolean {
  const { metricsToken } = ctx.settings;
  return typeof metricsToken === 'string' && safeEqual(token, metricsToken);
}

export function createApp(options: AppOptions = {}): App {
  return new App({
    settings: Settings,
    envFile: 'helpdesk.env',
    container,
    providers: [dataSource, StaleTickets, { provide: ResponseCache, useFactory: makeCache, inject: [Settings] }],
    routes: [
      Include('/', {
        host: ':tenant.localhost',
        routes: [AboutController, TicketController],
        middleware: [new Authentication({ backend: TenantKeyBackend })],
        permissions: [Requires('authenticated', { status: 401 }), hasPlan],
        interceptors: [Transaction],
        limits: { handlerTimeoutMs: 10_000 },
        filterResponses: true,
      }),
    ],
    extensions: [
      new Health({ checks: { database: Database } }),
      new Metrics({ middleware: [new BearerAuth({ verify: isMetricsToken })] }),
    ],
    openapi: { title: 'Helpdesk', version: '1.0.0' },
    ...options,
  });
}
