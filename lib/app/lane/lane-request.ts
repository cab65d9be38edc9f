import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { type LaneConnection, LARGEST_WHOLE_RESPONSE } from '../../engine/lane';
import type { HeaderMap } from '../../http/headers';
import type { LightRequest, LightRequestOwner } from '../../http/light-request';
import { forbidsBody } from '../../http/response';
import type { Logger } from '../../support';
import type { RequestLog } from '../fastify/request-log';
import { listHeaders, parseHeaders } from './request-headers';
import type { Forwarding } from './forwarding';
import type { ResponseHeads } from './response-head';

type FastifyObjects = [FastifyRequest, FastifyReply];

/** What the requests of one app share. */
export interface LaneServices {
  readonly heads: ResponseHeads;
  readonly requestLog: RequestLog;
  /** Undefined without `trustProxy`. */
  readonly forwarding: Forwarding | undefined;
  /** Runs `replay`, and gives the objects that Fastify makes for that request, in place of running its route. */
  intercept(replay: () => void): FastifyObjects;
}

/** A request on the fast lane. Each of its members is worked out when it is first read. */
export class LaneRequest implements LightRequest {
  params: unknown;
  query: unknown;
  owner: LightRequestOwner | undefined;
  readonly #services: LaneServices;
  readonly #connection: LaneConnection;
  readonly #head: string;
  readonly #startedAt: number;
  #headers: IncomingHttpHeaders | undefined;
  #id: string | undefined;
  #log: Logger | undefined;
  #sentStatus: number | undefined;
  #sentHeaders: HeaderMap | undefined;
  #sentLength: number | undefined;
  #objects: FastifyObjects | undefined;

  constructor(
    services: LaneServices,
    connection: LaneConnection,
    head: string,
    readonly method: string,
    readonly url: string,
    readonly body: Buffer,
  ) {
    this.#services = services;
    this.#connection = connection;
    this.#head = head;
    this.#startedAt = services.requestLog.isOn ? performance.now() : 0;
  }

  get originalUrl(): string {
    return this.url;
  }

  /** Undefined if only Node can tell. */
  get plainHeaders(): IncomingHttpHeaders | undefined {
    this.#headers ??= parseHeaders(this.#head);
    return this.#headers;
  }

  get headers(): IncomingHttpHeaders {
    return this.plainHeaders ?? this.toFastify().headers;
  }

  get rawHeaders(): string[] {
    return listHeaders(this.#head);
  }

  get id(): string {
    if (this.#id !== undefined) return this.#id;
    const id = this.#services.requestLog.idFor(this);
    // Reading the headers may have made Fastify's request, which then has the id that counts.
    this.#id ??= id;
    return this.#id;
  }

  get ip(): string {
    const peer = this.#connection.remoteAddress;
    return this.#services.forwarding?.address(this.headers, peer) ?? peer!;
  }

  get trustsProxy(): boolean {
    return this.#services.forwarding !== undefined;
  }

  get host(): string {
    return this.#forwarded('x-forwarded-host') ?? this.headers.host ?? '';
  }

  get hostname(): string {
    const { host } = this;
    const end = host.startsWith('[') ? host.indexOf(']') + 1 : host.indexOf(':');
    return end === -1 ? host : host.slice(0, end);
  }

  get protocol(): FastifyRequest['protocol'] {
    return (this.#forwarded('x-forwarded-proto') ?? 'http') as FastifyRequest['protocol'];
  }

  get log(): Logger {
    this.#log ??= this.#services.requestLog.loggerFor(this.id);
    return this.#log;
  }

  get raw(): IncomingMessage {
    return this.toFastify().raw;
  }

  respond(status: number, headers: HeaderMap, content: unknown): boolean {
    const body = content === undefined || forbidsBody(status) ? '' : content;
    if (typeof body !== 'string' && !Buffer.isBuffer(body)) return false;
    // Fastify adds a media type that is missing, and takes one away where there can be no body.
    const hasType = headers['content-type'] !== undefined;
    if (forbidsBody(status) ? hasType : content !== undefined && !hasType) return false;
    const length = Buffer.byteLength(body);
    const isHead = this.method === 'HEAD';
    // Without the content, the length that a GET would have is unknown.
    const isLengthUnknown = isHead && (content === undefined || forbidsBody(status));
    const statedLength = status === 204 || status === 304 || isLengthUnknown ? undefined : length;
    const head = this.#services.heads.format(status, headers, statedLength);
    if (head === undefined || head.length + (isHead ? 0 : length) > LARGEST_WHOLE_RESPONSE) return false;

    this.#sentStatus = status;
    this.#sentHeaders = headers;
    this.#sentLength = statedLength;
    this.#connection.running = undefined;
    this.#connection.respond(head, isHead ? '' : body);
    if (this.#services.requestLog.isOn) this.#writeLine(status);
    return true;
  }

  toFastify(): FastifyRequest {
    if (this.#objects) return this.#objects[0];
    this.#objects = this.#sentStatus === undefined ? this.#replay() : this.#replayAnswered(this.#sentStatus);
    const [request, reply] = this.#objects;
    // The app may already hold these, or have changed them.
    if (this.#headers) request.raw.headers = this.#headers;
    request.params = this.params;
    request.query = this.query;
    this.#id ??= request.id;
    request.id = this.#id;
    request.log = this.log;
    reply.log = this.log;
    this.owner?.useFastify(request, reply);
    return request;
  }

  /** Does what Fastify does when a route's handler throws. */
  fail(error: unknown): void {
    this.toFastify();
    void this.#objects![1].send(error instanceof Error ? error : new Error('A handler failed', { cause: error }));
  }

  #forwarded(name: string): string | undefined {
    return this.#services.forwarding?.believed(this.headers[name] as string, this.#connection.remoteAddress);
  }

  #writeLine(status: number): void {
    const { requestLog } = this.#services;
    const elapsedMs = performance.now() - this.#startedAt;
    if (this.#log) requestLog.write(this, status, elapsedMs);
    else requestLog.writeWithoutLogger(this, status, elapsedMs);
  }

  #replay(): FastifyObjects {
    const objects = this.#services.intercept(() => this.#connection.replay(this.#head, this.body));
    const startedAt = this.#startedAt;
    if (startedAt > 0) Object.defineProperty(objects[1], 'elapsedTime', { get: () => performance.now() - startedAt });
    return objects;
  }

  /** For a background task, say, which finds a reply that has been sent. */
  #replayAnswered(status: number): FastifyObjects {
    let end!: () => void;
    const objects = this.#services.intercept(() => {
      end = this.#connection.replayAnswered(this.#head, this.body);
    });
    const [request, reply] = objects;
    // Node has by now discarded the body of any other request that was answered.
    request.raw.resume();
    this.#services.requestLog.skip(reply);
    reply
      .headers(this.#sentHeaders as never)
      .code(status)
      .hijack();
    if (this.#sentLength !== undefined) reply.header('content-length', String(this.#sentLength));
    reply.raw.end(end);
    return objects;
  }
}
