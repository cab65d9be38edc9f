import { HttpException, misconfigured } from '../errors';
import { readTooLate } from '../http/body/late-read';
import { tooLarge } from '../http/body/refusals';
import type { Context } from '../http/context';
import { asResponse, render } from '../http/render';
import type { HttpResponse } from '../http/response';
import { discard } from '../http/streams';
import { pathOf } from '../http/target';
import type { WebHandler } from '../routing/include';
import { compileHandler, type RouteHandler, type RouteRuntime } from './handler';
import { withTimeLimit } from './time-limit';

/** A URL resolves these, so the handler would see another path than the one whose guards have run. */
const DOT_SEGMENT_OR_BACKSLASH = /\/(\.|%2e){1,2}(\/|$)|\\/i;

function fullUrl(ctx: Context): string {
  const { protocol, host } = ctx.exchange.fastifyRequest;
  const { url } = ctx.request;
  if (DOT_SEGMENT_OR_BACKSLASH.test(pathOf(url)))
    throw new HttpException('The path has a dot segment or a backslash.', { status: 400 });
  const base = `${protocol}://${host || 'localhost'}`;
  if (!/^https?$/i.test(protocol) || !URL.canParse(base))
    throw new HttpException('The host or protocol is invalid.', { status: 400 });
  // Only the origin, since a forwarded host may be any text.
  return new URL(base).origin + url;
}

function headersOf(ctx: Context): Headers {
  const headers = new Headers();
  for (const [name, values = []] of Object.entries(ctx.request.headers))
    if (!name.startsWith(':')) for (const value of [values].flat()) headers.append(name, value);
  return headers;
}

/** Reads from the client only as fast as the handler reads. `onFailure` hears of a body that is too large or cut off. */
function streamBody(ctx: Context, onFailure: (error: unknown) => void): ReadableStream<Uint8Array> {
  let isOpen = true;
  let hasBegun = false;
  let wantMore: (() => void) | undefined;
  const stop = (): void => {
    isOpen = false;
    wantMore?.();
  };
  const read = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      await ctx.request.body.pipe((chunk) => {
        if (!isOpen) return undefined;
        const wanted = new Promise<void>((resolve) => {
          wantMore = resolve;
        });
        // A copy, since a chunk may share its memory with other requests' bytes.
        controller.enqueue(new Uint8Array(chunk));
        return wanted;
      });
      if (isOpen) controller.close();
    } catch (error) {
      onFailure(error);
      controller.error(error);
    }
    stop();
  };
  return new ReadableStream(
    {
      start(controller) {
        ctx.exchange.onClose(() => {
          if (isOpen) controller.error(ctx.signal.reason ?? readTooLate());
          stop();
        });
      },
      pull(controller) {
        if (!hasBegun) void read(controller);
        hasBegun = true;
        wantMore?.();
      },
      cancel: stop,
    },
    { highWaterMark: 0 },
  );
}

function toWebRequest(ctx: Context, onBodyFailure: (error: unknown) => void): Request {
  const { method, body, headers } = ctx.request;
  // The Fetch standard forbids it in a Request.
  if (method === 'TRACE') throw new HttpException(undefined, { status: 501 });
  const limit = ctx.setup.limits.body;
  if (Number(headers['content-length']) > limit) throw tooLarge('The body is', limit);
  const init = { method, headers: headersOf(ctx), signal: ctx.signal, duplex: 'half' } as const;
  if (method === 'GET' || method === 'HEAD' || body.isAbsent) return new Request(fullUrl(ctx), init);
  // A guard that checked a signature has used up the stream.
  return new Request(fullUrl(ctx), { ...init, body: body.received ?? streamBody(ctx, onBodyFailure) });
}

/** Serves the `fetch` of an Include as if it were a controller's method. */
export function compileWebHandler(runtime: RouteRuntime, handler: WebHandler, label: string): RouteHandler {
  const call = async (ctx: Context): Promise<HttpResponse> => {
    let bodyFailure: unknown;
    const request = toWebRequest(ctx, (error) => {
      bodyFailure = error;
    });
    // This holds the request, whose signal stops following ours once the request is collected.
    ctx.exchange.onClose(() => request);
    const response = asResponse(await handler(request));
    if (!response) throw misconfigured('FW_BAD_INCLUDE', `The fetch of ${label} gave no Response.\nReturn one.`);
    if (!bodyFailure) return response;
    // The handler may have caught the error, and taken the client's mistake for its own.
    discard(response.content);
    throw bodyFailure;
  };
  const limited = withTimeLimit(runtime.setup.limits.handlerTimeoutMs ?? Infinity, call);

  return compileHandler(runtime, async (ctx) => {
    const response = await render(await limited(ctx), ctx);
    runtime.stack.levelHeaders?.addToOther(response);
    return response;
  });
}
