import type { Context } from '../http/context';
import { HttpResponse, JSON_TYPE } from '../http/response';
import { Inject } from '../injection/decorators';
import { Ctx } from '../input/decorators';
import { TRAITS, type Traits } from '../pipeline/traits';
import { Controller, Get } from '../routing/decorators';
import { Public } from '../routing/public';
import type { CheckRunner } from './check';

export const CHECKS = Symbol('the checks of Health');

/** Encoded here, so that the app's `filterResponses` and encoders leave it alone. */
function report(body: { status: 'ok' | 'failed' | 'closing'; checks?: object }): HttpResponse {
  const headers = { 'content-type': JSON_TYPE, 'cache-control': 'no-store' };
  return new HttpResponse(JSON.stringify(body), { status: body.status === 'ok' ? 200 : 503, headers });
}

@Controller('', { includeInSchema: false })
export class HealthController {
  static readonly [TRAITS]: Traits = { skipsInterceptors: true };

  constructor(@Inject(CHECKS) private readonly checks: readonly CheckRunner[]) {}

  /** Never cached: the native engine would go on answering for an event loop that is stuck. */
  @Get('/live')
  @Public()
  live(): HttpResponse {
    return report({ status: 'ok' });
  }

  @Get('/ready')
  @Public()
  async ready(@Ctx() ctx: Context): Promise<HttpResponse> {
    const { shutdown } = ctx.setup;
    if (shutdown.isAnnounced) return report({ status: 'closing' });
    const results = await Promise.all(this.checks.map(async (check) => [check.name, await check.status(ctx)]));
    if (shutdown.isAnnounced) return report({ status: 'closing' });
    const isReady = results.every(([, status]) => status === 'ok');
    return report({ status: isReady ? 'ok' : 'failed', checks: Object.fromEntries(results) });
  }
}
