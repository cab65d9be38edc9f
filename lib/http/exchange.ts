import type { Socket } from 'node:net';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { AfterResponseTasks, type Task, type TaskContext } from './after-response';
import { refuseLateReaders } from './body/late-read';
import { type HeaderMap, mergeHeaders } from './headers';
import type { LightRequest, RequestFacts } from './light-request';
import { type ParsedQuery, parseQuery } from './query';
import type { StoredBody } from './stored-body';
import type { Watcher } from './watcher';

// Taken now, so that fake timers in a user's tests do not stop the server.
const { nextTick } = process;

const queuedOnSocket = new WeakMap<Socket, Set<() => void>>();

/** Node tells a pipelined response nothing when the connection ends before its turn. */
function watchSocket(socket: Socket, close: () => void): () => void {
  const waiting = queuedOnSocket.get(socket) ?? new Set();
  if (!queuedOnSocket.has(socket)) {
    queuedOnSocket.set(socket, waiting);
    socket.once('close', () => waiting.forEach((each) => each()));
  }
  waiting.add(close);
  return () => waiting.delete(close);
}

/** The framework's own side of one request; users see it through `Context`. */
export class Exchange {
  /** Set through `ctx`, and not yet moved to a response. */
  headers: HeaderMap | undefined;
  watcher: Watcher | undefined;
  /** The request-scoped services built so far. */
  services: Map<object, unknown> | undefined;
  /** What each `RequestSlot` holds. */
  slots: Map<object, unknown> | undefined;
  /** How many middleware have been entered, and so get their `after`. */
  entered = 0;
  /** Digests of the tokens and keys that guards accepted, which make the caller known although they set no user. */
  credentials: string | undefined;
  /** Whether the answer belongs to this caller alone, whatever a cache was told. */
  isPrivate = false;
  /** Whether the answer comes from a cache, or goes into one. */
  isAnswerStored = false;
  /** Set if it comes from a cache. */
  storedBody: StoredBody | undefined;
  isAnswered = false;
  /** The 503, once the request has passed `limits.handlerTimeoutMs`. */
  timeout: Error | undefined;
  request: RequestFacts;
  /** Set while the request is on the fast lane. */
  light: LightRequest | undefined;
  /** Set once the fast lane has sent the response. */
  statusSentWhole: number | undefined;
  /** The body of a request that began on the fast lane. */
  readonly wholeBody: Buffer | undefined;
  readonly #ctx: TaskContext;
  #reply: FastifyReply | undefined;
  #tasks: AfterResponseTasks | undefined;
  #query: ParsedQuery | undefined;
  #listeners: (() => void)[] | undefined;
  #closed = false;
  #isInBackground = false;
  #rawReply: 'unseen' | 'exposed' | 'used' = 'unseen';
  #aborter: AbortController | undefined;

  /** A request on the fast lane has no reply. */
  constructor(request: FastifyRequest | LightRequest, reply: FastifyReply | undefined, ctx: TaskContext) {
    this.request = request;
    this.#reply = reply;
    this.#ctx = ctx;
    if (reply) return;
    this.light = request as LightRequest;
    this.light.owner = this;
    this.wholeBody = this.light.body;
  }

  /** Reading this takes the request off the fast lane. */
  get reply(): FastifyReply {
    this.light?.toFastify();
    return this.#reply!;
  }

  /** So does reading this. */
  get fastifyRequest(): FastifyRequest {
    this.light?.toFastify();
    return this.request as FastifyRequest;
  }

  /** Undefined on the fast lane, where nothing can have been set on a reply. */
  get replyIfMade(): FastifyReply | undefined {
    return this.#reply;
  }

  get rawHeaders(): readonly string[] {
    return (this.light ?? this.request.raw).rawHeaders;
  }

  get trustsProxy(): boolean {
    // Fastify gives a request `ips` only under `trustProxy`.
    return this.light?.trustsProxy ?? 'ips' in this.request;
  }

  useFastify(request: FastifyRequest, reply: FastifyReply): void {
    this.light = undefined;
    this.request = request;
    this.#reply = reply;
    if (this.#listeners && !this.#closed) this.#watchForClose();
    if (this.#isInBackground) refuseLateReaders(request.raw);
  }

  /** Says that the fast lane has sent the whole response. */
  sentWhole(status: number): void {
    this.statusSentWhole = status;
    if (this.#listeners) nextTick(() => this.#close());
    this.#closed = true;
  }

  /** Fastify's reply for `ctx.raw`, changed so that we notice when the app's own code answers through it. */
  lendReply(): FastifyReply {
    const { reply } = this;
    if (this.#rawReply !== 'unseen') return reply;
    this.#rawReply = 'exposed';
    // `reply.sent` stays false while a plugin's async hook, or a stream, holds the answer up.
    for (const name of ['send', 'callNotFound'] as const) {
      const method = reply[name] as (...args: unknown[]) => FastifyReply;
      reply[name] = (...args: unknown[]) => {
        const result = method.apply(reply, args);
        this.#rawReply = 'used';
        return result;
      };
    }
    return reply;
  }

  /** Whether the app's own code has begun to answer through `ctx.raw`. */
  get isAnsweredRaw(): boolean {
    if (this.#rawReply === 'unseen') return false;
    return this.#rawReply === 'used' || this.reply.sent || this.reply.raw.headersSent;
  }

  /** For a handler that runs after the response was sent, which did not send it however `ctx.raw` was used before. */
  forgetRawReply(): void {
    this.#rawReply = 'unseen';
  }

  takeHeaders(): HeaderMap | undefined {
    const { headers } = this;
    this.headers = undefined;
    return headers;
  }

  /** For our own middleware, whose `Vary` speaks of what it does for each request, and so makes no variant in a cache. */
  addBuiltInVary(headers: HeaderMap, name: string): void {
    const held = this.watcher?.builtInVary;
    if (held) held.push(name);
    else mergeHeaders(headers, { vary: name }, 'target');
  }

  addBackground(tasks: Task | readonly Task[]): void {
    this.#ensureTasks().addBackground(tasks);
  }

  addCleanup(cleanup: Task): void {
    this.#ensureTasks().addCleanup(cleanup);
  }

  /** Says that the request has its response, which lets `background` and the clean-up run once that is over. */
  answered(background?: Task | readonly Task[]): void {
    this.isAnswered = true;
    if (background) this.addBackground(background);
    this.#tasks?.schedule();
  }

  /** Says that the background tasks are about to run. */
  beginBackground(): void {
    this.#isInBackground = true;
    if (!this.light) refuseLateReaders(this.request.raw);
  }

  /** Whether the app has no more to send: the response has ended, or its client has left after it began. */
  get hasResponded(): boolean {
    return (this.isAnswered && this.closed) || (!this.light && this.reply.raw.writableEnded);
  }

  get query(): ParsedQuery {
    this.#query ??= parseQuery(this.request);
    return this.#query;
  }

  /** The controller of `ctx.signal`. */
  get aborter(): AbortController {
    if (this.#aborter) return this.#aborter;
    const aborter = new AbortController();
    this.#aborter = aborter;
    this.onClose(() => {
      if (this.isAbandoned) aborter.abort();
    });
    return aborter;
  }

  /** Whether the response is over: sent whole, or its client gone. */
  get closed(): boolean {
    if (this.light) return this.#closed;
    const response = this.reply.raw as { closed?: boolean; stream?: { destroyed: boolean } };
    return this.#closed || response.closed === true || (response.stream ?? this.request.raw.socket)?.destroyed === true;
  }

  /** Whether the client left before the response was complete. */
  get isAbandoned(): boolean {
    // A client that leaves takes its request off the fast lane first.
    return !this.light && this.closed && !this.reply.raw.writableEnded;
  }

  /** Calls `listener` once when the response is over, at once if it already is. */
  onClose(listener: () => void): void {
    if (this.closed) return listener();
    const isFirst = !this.#listeners;
    this.#listeners ??= [];
    this.#listeners.push(listener);
    if (isFirst && !this.light) this.#watchForClose();
  }

  #close(): void {
    this.#closed = true;
    for (const each of this.#listeners!.splice(0)) each();
  }

  #watchForClose(): void {
    const close = (): void => {
      unwatch?.();
      this.#close();
    };
    const unwatch = this.reply.raw.socket ? undefined : watchSocket(this.request.raw.socket, close);
    this.reply.raw.once('close', close);
  }

  #ensureTasks(): AfterResponseTasks {
    this.#tasks ??= new AfterResponseTasks(this, this.#ctx);
    return this.#tasks;
  }
}
