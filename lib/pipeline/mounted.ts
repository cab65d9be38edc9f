import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { FastifyReply, FastifyRequest } from 'fastify';
import onHeaders from 'on-headers';
import { misconfigured } from '../errors';
import { Context } from '../http/context';
import type { HeaderMap } from '../http/headers';
import { asOwnResponse } from '../http/own-response';
import { asResponse } from '../http/render';
import { HttpResponse } from '../http/response';
import { originForm } from '../http/target';
import type { NodeListener } from '../routing/include';
import type { Level } from '../routing/level';
import { segmentsOf } from '../routing/path';
import { after, attempt, ignore, isThenable } from '../support';
import { abandon, conclude, inContext, type RouteHandler, type RouteRuntime } from './handler';

/** Where headers and a status are kept before they are sent: Node's response, or Fastify's reply. */
interface Head {
  statusCode: number;
  getHeaders(): Record<string, unknown>;
  removeHeader(name: string): unknown;
}

function readHead(head: Head, content?: unknown): HttpResponse {
  const response = new HttpResponse(content, { status: Math.min(Math.max(head.statusCode, 200), 599) });
  for (const [name, value] of Object.entries(head.getHeaders())) {
    response.headers[name] = Array.isArray(value) ? [...value] : String(value);
  }
  return response;
}

type SetHeader = (name: string, value: HeaderMap[string]) => unknown;

function writeHead(head: Head, response: HttpResponse, setHeader: SetHeader): void {
  for (const name in head.getHeaders())
    if (name === 'set-cookie' || !(name in response.headers)) head.removeHeader(name);
  for (const [name, value] of Object.entries(response.headers))
    setHeader(name, typeof value === 'string' ? value : [...value]);
  head.statusCode = response.status;
}

/** Runs the guards, and then `proceed` unless one of them answered. */
function admit(runtime: RouteRuntime, ctx: Context, proceed: () => void): void {
  const { stack } = runtime;
  inContext(runtime, ctx, () => {
    const refusal = attempt(
      () => stack.enter(ctx),
      (error) => stack.recover(ctx, error),
    );
    void after(refusal, (response) => (response ? conclude(ctx, stack, response) : proceed()));
  });
}

/** Makes the request look as it would if the listener were served alone, with Express's names for the rest. */
function stripPrefix(request: IncomingMessage, prefix: RegExp): void {
  const url = originForm(request.url!);
  const base = prefix.exec(url)![0];
  const rest = url.slice(base.length);
  Object.assign(request, { originalUrl: url, baseUrl: base, url: rest.startsWith('/') ? rest : `/${rest}` });
}

/** Fails if the listener turns out to be a `(Request) => Response` function, which would never answer. */
function callListener(listener: NodeListener, label: string, request: IncomingMessage, raw: ServerResponse): unknown {
  const cure = 'If it is a (Request) => Response function, give it as fetch, not as app.';
  // This alone proves nothing, since a listener may take the response in a rest parameter.
  const takesOnlyRequest = listener.length === 1;
  const explain = (error: unknown): never => {
    // A Web handler trips over Node's request, whose URL is only a path and whose headers have no `get`.
    if (!takesOnlyRequest || (error as Error | undefined)?.name !== 'TypeError') throw error;
    throw misconfigured('FW_BAD_INCLUDE', `The app of ${label} failed on Node's request.\n${cure}`, error);
  };
  const outcome = attempt(() => listener(request, raw), explain);
  return after(outcome, (result) => {
    // A listener may be passing on a response that it has fetched.
    const response = listener.length < 2 ? asResponse(result) : asOwnResponse(result);
    if (!response || raw.headersSent) return;
    throw misconfigured('FW_BAD_INCLUDE', `The app of ${label} returned a response, and sent none.\n${cure}`);
  });
}

export function compileListener(runtime: RouteRuntime, listener: NodeListener, level: Level): RouteHandler {
  const { stack, setup } = runtime;
  const prefix = new RegExp(`^(/[^/?#]*){0,${segmentsOf(level.path).length}}`);

  const handOver = (ctx: Context): void => {
    const { fastifyRequest: request, reply } = ctx.exchange;
    const raw: ServerResponse = reply.raw;
    const setHeader: SetHeader = (name, value) => raw.setHeader(name, value);
    writeHead(raw, readHead(reply), setHeader);
    reply.hijack();
    stripPrefix(request.raw, prefix);
    // The listener is already writing, so only what an `after` does at once to the status and headers can count.
    onHeaders(raw, () => {
      const response = readHead(raw);
      stack.levelHeaders?.addToOther(response);
      void inContext(runtime, ctx, () => stack.leave(ctx, response));
      writeHead(raw, response, setHeader);
    });
    const fail = (error: unknown): unknown => {
      if (raw.headersSent) return abandon(ctx, error);
      return after(stack.recover(ctx, error), (response) => {
        writeHead(raw, response, setHeader);
        if (response.content instanceof Readable) response.content.pipe(raw);
        else raw.end(response.content);
      });
    };
    ctx.exchange.answered();
    const outcome = attempt(() => callListener(listener, level.label, request.raw, raw), fail);
    if (isThenable(outcome)) outcome.then(ignore, (error) => abandon(ctx, error));
  };

  return (request, reply) => {
    const ctx = new Context(request, reply, setup);
    admit(runtime, ctx, () => handOver(ctx));
  };
}

export interface PluginHooks {
  onRequest(request: FastifyRequest, reply: FastifyReply, done: () => void): void;
  preParsing(
    request: FastifyRequest,
    reply: FastifyReply,
    payload: Readable,
    done: (error: null, payload: Readable) => void,
  ): void;
  onSend(request: FastifyRequest, reply: FastifyReply, payload: unknown): Promise<unknown>;
}

/** Fastify hooks that put a plugin's own routes inside the middleware stack. */
export function compilePluginHooks(runtime: RouteRuntime): PluginHooks {
  const { stack, setup } = runtime;
  const admitted = new WeakMap<FastifyRequest, Context>();

  return {
    onRequest(request, reply, done) {
      const ctx = new Context(request, reply, setup);
      admit(runtime, ctx, () => {
        admitted.set(request, ctx);
        done();
      });
    },

    preParsing(request, _reply, payload, done) {
      // A guard that checked a signature has used up the stream.
      const received = admitted.get(request)?.request.body.received;
      done(null, received ? Readable.from([received], { objectMode: false }) : payload);
    },

    async onSend(request, reply, payload) {
      const ctx = admitted.get(request);
      if (!ctx) return payload;
      admitted.delete(request);
      const shown = typeof payload === 'string' || Buffer.isBuffer(payload) ? payload : undefined;
      const given = readHead(reply, shown);
      stack.levelHeaders?.addToOther(given);
      const response = await inContext(runtime, ctx, () => stack.leave(ctx, given));
      writeHead(reply, response, (name, value) => reply.header(name, value));
      ctx.exchange.answered(response.background);
      if (response === given && response.content === shown) return payload;
      if (payload instanceof Readable) payload.destroy();
      return response.content ?? null;
    },
  };
}
