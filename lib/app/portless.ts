import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { TLSSocket } from 'node:tls';
import { badOption, misconfigured, statusPhrase } from '../errors';
import { announcesNoBody } from '../http/body/late-read';
import { forbidsBody, JSON_TYPE } from '../http/response';
import { ignore } from '../support';
import { type HostedRequest, type MemoryServer, withoutHopByHop } from './memory-server';

/** Starts the app if need be. It gives nothing while the app is closing. */
type Open = () => Promise<MemoryServer | undefined>;

const JSON_HEADERS = { 'content-type': JSON_TYPE };

function problem(status: number): string {
  return JSON.stringify({ detail: statusPhrase(status) });
}

/** Hosts pass a second argument of their own, which need not have an address. */
function addressIn(caller: unknown): string | undefined {
  const { ip } = (caller ?? {}) as { ip?: unknown };
  if (ip === undefined || ip === null) return undefined;
  if (typeof ip === 'string' && isIP(ip)) return ip;
  throw badOption("app.fetch: ip is not an IP address.\nGive one address, such as '203.0.113.7', or leave it out.");
}

/** `Readable.toWeb` reads thousands of chunks ahead on Node 20. */
function webStreamOf(incoming: IncomingMessage): ReadableStream<Uint8Array> {
  const chunks = incoming[Symbol.asyncIterator]();
  return new ReadableStream({
    async pull(controller) {
      const { done, value } = await chunks.next();
      if (done) controller.close();
      // A copy, since a small Buffer shares its memory with other requests' bytes.
      else controller.enqueue(new Uint8Array(value));
    },
    cancel() {
      incoming.destroy();
    },
  });
}

function toWebResponse(incoming: IncomingMessage, method: string): Response {
  const status = incoming.statusCode!;
  const headers = new Headers();
  for (const [name, values] of Object.entries(withoutHopByHop(incoming.headersDistinct)))
    for (const value of values!) headers.append(name, value);
  const hasBody = method !== 'HEAD' && !forbidsBody(status);
  if (!hasBody) incoming.resume();
  return new Response(hasBody ? webStreamOf(incoming) : null, { status, headers });
}

/** Serves `app.fetch`. */
export async function answerWebRequest(open: Open, request: Request, caller: unknown): Promise<Response> {
  if (typeof request?.headers?.get !== 'function')
    throw new TypeError("app.fetch takes a Web Request. For Node's (req, res), use app.listener.");
  const ip = addressIn(caller);
  const server = await open();
  const { method, signal } = request;
  signal.throwIfAborted();
  if (!server) return new Response(problem(503), { status: 503, headers: JSON_HEADERS });

  const { host, pathname, search, protocol } = new URL(request.url);
  const headers = { ...Object.fromEntries(request.headers), host };
  const body = request.body ? Readable.fromWeb(request.body).on('error', ignore) : undefined;
  const isSecure = protocol === 'https:';
  try {
    const incoming = await server.send({ method, target: pathname + search, headers, body, ip, isSecure, signal });
    // This also holds the request, whose signal stops following its source once the request is collected.
    incoming.on('close', () => request.body && body!.destroy());
    return toWebResponse(incoming, method);
  } catch (error) {
    body?.destroy();
    throw error;
  }
}

function headersOf(request: IncomingMessage): OutgoingHttpHeaders {
  const named = Object.entries(request.headers).filter(([name, value]) => name[0] !== ':' && value !== undefined);
  const host = request.headers[':authority'] as string | undefined;
  return { ...Object.fromEntries(named), ...(host && { host }) };
}

function bodyOf(request: IncomingMessage & { rawBody?: unknown }): Readable | undefined {
  if (announcesNoBody(request)) return undefined;
  if (!request.readableEnded) return request;
  // Hosts that parse the body keep its bytes under this name.
  if (Buffer.isBuffer(request.rawBody)) return Readable.from([request.rawBody]);
  const cure = "Turn the host's body parser off, or have it keep the bytes in req.rawBody.";
  throw misconfigured('FW_BODY_GONE', `The request's body was read before app.listener got it. ${cure}`);
}

function fromNodeRequest(request: IncomingMessage, signal: AbortSignal): HostedRequest {
  const { remoteAddress: ip, encrypted: isSecure = false } = request.socket as Partial<TLSSocket>;
  const headers = headersOf(request);
  return { method: request.method!, target: request.url!, headers, body: bodyOf(request), ip, isSecure, signal };
}

function sendProblem(response: ServerResponse, status: number): void {
  // serverless-http's `writeHead` does not give the response back.
  response.writeHead(status, JSON_HEADERS);
  response.end(problem(status));
}

/** Serves `app.listener`. It never fails, since Node's server would not catch that. */
export async function answerNodeRequest(
  open: Open,
  request: IncomingMessage,
  response: ServerResponse,
  report: (error: unknown) => void,
): Promise<void> {
  const left = new AbortController();
  response.once('close', () => left.abort());
  try {
    const hosted = fromNodeRequest(request, left.signal);
    const server = await open();
    if (left.signal.aborted) return;
    if (!server) return sendProblem(response, 503);
    const incoming = await server.send(hosted);
    for (const [name, value] of Object.entries(withoutHopByHop(incoming.headers))) response.setHeader(name, value!);
    response.statusCode = incoming.statusCode!;
    // The app has logged a stream that failed. serverless-http does not notice that its response is destroyed.
    await pipeline(incoming, response.on('error', ignore)).catch((error: unknown) => response.emit('error', error));
  } catch (error) {
    if (left.signal.aborted) return;
    report(error);
    if (response.headersSent) response.destroy();
    else sendProblem(response, 500);
  } finally {
    // The rest of a body that the app has refused would hold up the connection's next request.
    request.on('data', ignore);
  }
}
