import type { Context } from './context';
import { putHeader } from './headers';
import { after, isThenable, type MaybePromise } from './maybe-async';
import { asBytes, HttpResponse, type Output, renderByType, type ResponseBody } from './response';
import { StreamBody } from './stream-body';
import { isStream, openSource } from './streams';

class Rendering implements Output {
  readonly response = new HttpResponse();

  constructor(readonly ctx: Context) {}

  toPlain(value: unknown): unknown {
    return this.ctx.setup.serializer.toPlain(value);
  }

  toJson(value: unknown): string {
    return this.ctx.setup.serializer.toJson(value);
  }
}

// These describe the connection that a fetched response came over, not ours (RFC 9110, 7.6.1).
const HOP_BY_HOP = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade', 'te', 'trailer', 'proxy-connection'];

function fromFetch(fetched: Response): HttpResponse {
  const response = new HttpResponse(fetched.body ?? undefined, { status: fetched.status });
  // `fetch` has already decompressed what it received; only a response built by hand has no URL.
  const decoded = fetched.url !== '' && fetched.headers.has('content-encoding');
  const dropped = decoded ? [...HOP_BY_HOP, 'content-encoding', 'content-length'] : HOP_BY_HOP;
  for (const [name, value] of fetched.headers) if (!dropped.includes(name)) putHeader(response.headers, name, value);
  return response;
}

function fromBlob(blob: Blob): HttpResponse {
  return new HttpResponse(blob.stream(), {
    mediaType: blob.type || undefined,
    headers: { 'content-length': blob.size },
  });
}

/** The value as a response, if it is one of the kinds that carry their own headers. */
export function asResponse(value: unknown): HttpResponse | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof HttpResponse) return value;
  const kind = (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (kind === 'Response') return fromFetch(value as Response);
  return kind === 'Blob' || kind === 'File' ? fromBlob(value as Blob) : undefined;
}

function complete(
  body: ResponseBody,
  { response, ctx }: Output,
  status: number | undefined,
): MaybePromise<HttpResponse> {
  response.status = response.givenStatus ?? status ?? (body === undefined ? 204 : 200);
  const bodiless = response.status === 204 || response.status === 205 || response.status === 304;
  if (bodiless) response.removeHeader('content-type').removeHeader('content-length');
  if (!isStream(body)) {
    response.content = bodiless ? undefined : typeof body === 'string' ? body : asBytes(body);
    return response;
  }
  if (bodiless || ctx.exchange.request.method === 'HEAD') {
    openSource(body).close();
    response.content = undefined;
    return response;
  }
  const length = response.getHeader('content-length');
  return StreamBody.open(body, ctx, length === undefined ? undefined : Number(length)).then((stream) => {
    response.content = stream;
    return response;
  });
}

/**
 * Makes the response that goes out for one request: a copy, whose content is a string, a Buffer, a stream or nothing.
 * `status` is for a value that names none, and `emptyStatus` takes its place when there is no body.
 */
export function render(
  value: unknown,
  ctx: Context,
  status?: number,
  emptyStatus = status,
): MaybePromise<HttpResponse> {
  const output = new Rendering(ctx);
  const source = asResponse(value);
  if (!source) return complete(renderByType(value, output), output, value === undefined ? emptyStatus : status);

  const { response } = output;
  Object.assign(response.headers, source.headers);
  response.background = source.background;
  if (source.givenStatus !== undefined) response.status = source.givenStatus;
  return after(source.content, (content) =>
    after(source.render(content, output), (body) => complete(body, output, body === undefined ? emptyStatus : status)),
  );
}

/** Whether a response can be sent as it is, which middleware may have undone by giving it other content. */
export function isRendered({ content }: HttpResponse): boolean {
  if (content === undefined || typeof content === 'string') return true;
  return !isThenable(content) && (Buffer.isBuffer(content) || content instanceof StreamBody);
}
