import type { Context, HttpResponse, Middleware } from 'flintwork';

/** Tells the browser's developer tools how long each request took. */
export class ServerTiming implements Middleware {
  // It only observes, so /version is still answered from C.
  readonly skipOnStaticHit = true;

  before(ctx: Context): void {
    ctx.state.startedAt = performance.now();
  }

  after(ctx: Context, response: HttpResponse): void {
    const elapsed = performance.now() - (ctx.state.startedAt as number);
    response.setHeader('server-timing', `app;dur=${elapsed.toFixed(1)}`);
  }
}
