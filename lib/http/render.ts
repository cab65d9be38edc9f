import type { Keep } from '../output/serializer';
import { after, asBytes, isBlob, isStream, isThenable, type MaybePromise } from '../support';
import type { Context } from './context';
import { mergeHeaders, putHeader } from './headers';
import { forbidsBody, HttpResponse, type Output, renderByType, type ResponseBody } from './response';
import { StreamBody } from './stream-body';
import { discard, Source } from './streams';

/** Turns a body into plain data by what its route declares for that status. */
export type BodyWriter = (value: unknown, status: number, keep?: Keep) => unknown;

class Rendering implements Output {
  readonly response = new HttpResponse();
  readonly #suggested: number | undefined;
  readonly #writer: BodyWriter | undefined;

  constructor(
    readonly ctx: Context,
    suggested: number | undefined,
    writer: BodyWriter | undefined,
  ) {
    this.#writer = writer;
    this.#suggested = suggested;
  }

  get status(): number {
    return this.response.givenStatus ?? this.#suggested ?? 200;
  }

  toPlain(value: unknown, keep?: Keep): unknown {
    if (this.#writer) return this.#writer(value, this.status, keep);
    return this.ctx.setup.serializer.toPlain(value, keep);
  }

  toJson(value: unknown): string {
    if (this.#writer) return JSON.stringify(this.#writer(value, this.status)) ?? 'null';
    return this.ctx.setup.serializer.toJson(value);
  }
}

// These describe the connection that a fetched response came over, not ours (RFC 9110, 7.6.1).
export const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'transfer-encoding',
  'upgrade',
  'te',
  'trailer',
  'proxy-connection',
];

function fromFetch(fetched: Response): HttpResponse {
  const response = new HttpResponse(fetched.body ?? undefined, { status: fetched.status });
  // `fetch` has already decompressed what it received; only a response built by hand has no URL.
  const decoded = fetched.url !== '' && fetched.headers.has('content-encoding');
  const dropped = decoded ? [...HOP_BY_HOP, 'content-encoding', 'content-length'] : HOP_BY_HOP;
  for (const [name, value] of fetched.headers) if (!dropped.includes(name)) putHeader(response.headers, name, value);
  return response;
}

/** The value as a response, if it is one of the kinds that carry their own headers. */
export function asResponse(value: unknown): HttpResponse | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (value instanceof HttpResponse) return value;
  if ((value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'Response')
    return fromFetch(value as Response);
  return isBlob(value) ? new HttpResponse(value) : undefined;
}

function wholeBody(body: unknown): string | Buffer | undefined {
  if (body === undefined || typeof body === 'string') return body;
  const bytes = asBytes(body);
  if (bytes) return bytes;
  throw new TypeError(`A response's render gave a value of type ${typeof body}. Give a string, bytes or a stream.`);
}

/** Gives the response its status and its content, once a streamed body has produced its first chunk. */
function complete(body: ResponseBody, { response, ctx }: Output, status?: number): MaybePromise<HttpResponse> {
  response.status = response.givenStatus ?? status ?? (body === undefined ? 204 : 200);
  const bodiless = forbidsBody(response.status);
  if (bodiless) response.removeHeader('content-type').removeHeader('content-length');
  if (!isStream(body)) {
    response.content = bodiless ? undefined : wholeBody(body);
    return response;
  }
  if (bodiless || ctx.exchange.request.method === 'HEAD') {
    new Source(body).close();
    response.content = undefined;
    return response;
  }
  const length = response.getHeader('content-length');
  return StreamBody.open(body, ctx, length === undefined ? undefined : Number(length)).then((stream) => {
    response.content = stream;
    return response;
  });
}

function renderValue(value: unknown, ctx: Context, status?: number, writer?: BodyWriter): MaybePromise<HttpResponse> {
  const output = new Rendering(ctx, status, writer);
  const chosenType = output.status < 400 ? ctx.exchange.headers?.['content-type'] : undefined;
  if (chosenType) output.response.headers['content-type'] = chosenType;
  else output.response.typeIsInferred = true;
  return complete(renderByType(value, output), output, status);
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
  writer?: BodyWriter,
): MaybePromise<HttpResponse> {
  const source = asResponse(value);
  if (!source) return renderValue(value, ctx, value === undefined ? emptyStatus : status, writer);

  const output = new Rendering(ctx, source.statusFor(status), writer);
  const { response } = output;
  mergeHeaders(response.headers, source.headers, 'source');
  response.background = source.background;
  if (source.givenStatus !== undefined) response.status = source.givenStatus;
  const finish = (body: ResponseBody): MaybePromise<HttpResponse> =>
    complete(body, output, source.statusFor(body === undefined ? emptyStatus : status));

  return after(source.content, (content) => {
    if (isStream(content)) {
      // A class may refuse its content, or wrap it in a generator that never starts.
      ctx.exchange.onClose(() => discard(content));
      if (ctx.exchange.closed) {
        // The empty body is only for a client that has left, so no cache may keep it.
        ctx.exchange.isPrivate = true;
        return finish('');
      }
    }
    return after(source.render(content, output), finish);
  });
}

/** Whether a response can be sent as it is, which middleware may have undone by giving it other content. */
export function isRendered({ content }: HttpResponse): boolean {
  if (content === undefined || typeof content === 'string') return true;
  return !isThenable(content) && (Buffer.isBuffer(content) || content instanceof StreamBody);
}
