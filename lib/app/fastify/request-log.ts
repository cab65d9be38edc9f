import { randomBytes } from 'node:crypto';
import { type FastifyReply, type FastifyRequest, LogController } from 'fastify';
import pino from 'pino';
import type { RequestFacts } from '../../http/light-request';
import { pathOf } from '../../http/target';
import type { Logger } from '../../support';
import type { LogStream } from './log-stream';

/** Text that JSON holds as it is. */
const NEEDS_NO_ESCAPE = /^[ !#-[\]-~]*$/;

const { chindingsSym, mixinSym, streamSym } = pino.symbols;

interface Options {
  isOn: boolean;
  trustsProxy: boolean;
  /** Set if the logger writes to it. */
  stream: LogStream | undefined;
  /** Whether the logger has no option that changes its lines. */
  hasDefaultFormat: boolean;
}

/** Gives each request an id, and one line once it is answered. The query is left out, since it may hold tokens. */
export class RequestLog extends LogController {
  /** Set once Fastify has made it. */
  logger!: Logger;
  readonly isOn: boolean;
  readonly #trustsProxy: boolean;
  readonly #stream: LogStream | undefined;
  readonly #hasDefaultFormat: boolean;
  readonly #idPrefix = `${randomBytes(6).toString('base64url')}-`;
  readonly #skipped = new WeakSet<FastifyReply>();
  #count = 0;

  constructor(options: Options) {
    super();
    this.isOn = options.isOn;
    this.#trustsProxy = options.trustsProxy;
    this.#stream = options.stream;
    this.#hasDefaultFormat = options.hasDefaultFormat;
  }

  /** Ids differ between processes and restarts. Behind a trusted proxy, the one that it gave is kept. */
  idFor(request: Pick<RequestFacts, 'headers'>): string {
    const given = this.#trustsProxy ? request.headers['x-request-id'] : undefined;
    if (typeof given === 'string' && /^[\w.:=/+-]{1,128}$/.test(given)) return given;
    this.#count++;
    // Not in decimal: V8 caches those strings, so each would reach the old generation and grow the heap.
    return this.#idPrefix + this.#count.toString(36);
  }

  loggerFor(reqId: string): Logger {
    return this.logger.child({ reqId });
  }

  /** For a reply whose line has been written already. */
  skip(reply: FastifyReply): void {
    this.#skipped.add(reply);
  }

  write(request: RequestFacts, status: number, elapsedMs: number, err?: Error): void {
    const { method, ip } = request;
    const path = pathOf(request.originalUrl);
    const ms = rounded(elapsedMs);
    const log = (): void =>
      request.log[err ? 'error' : 'info'](
        { method, path, status, ms, ip, err },
        `${method} ${path} ${status} ${ms} ms`,
      );
    if (this.#stream && !err) this.#stream.gather(log);
    else log();
  }

  /** Writes the same line for a request that has no logger of its own yet, and if it can, without making one. */
  writeWithoutLogger(request: RequestFacts, status: number, elapsedMs: number): void {
    const { method, ip, id } = request;
    const path = pathOf(request.originalUrl);
    const isPlainText = NEEDS_NO_ESCAPE.test(path) && ip !== undefined && NEEDS_NO_ESCAPE.test(ip);
    if (!isPlainText || !this.#isLoggerUnchanged()) return this.write(request, status, elapsedMs);
    const ms = rounded(elapsedMs);
    const start = `{"level":30,"time":${Date.now()}${Reflect.get(this.logger, chindingsSym)}`;
    const fields = `"reqId":"${id}","method":"${method}","path":"${path}","status":${status},"ms":${ms},"ip":"${ip}"`;
    this.#stream!.writeLater(`${start},${fields},"msg":"${method} ${path} ${status} ${ms} ms"}\n`);
  }

  override incomingRequest(): void {}

  /** The app writes its own line, once rather than for each of the machine's addresses. */
  override serverListening(): void {}

  override requestCompleted(err: Error | null | undefined, request: FastifyRequest, reply: FastifyReply): void {
    if (!this.#skipped.has(reply)) this.write(request, reply.statusCode, reply.elapsedTime, err ?? undefined);
  }

  /** The app may have set another level since it began, and a tracer may have taken the logger over. */
  #isLoggerUnchanged(): boolean {
    const { logger } = this;
    if (!this.#stream || !this.#hasDefaultFormat || !(logger as pino.Logger).isLevelEnabled('info')) return false;
    return Reflect.get(logger, streamSym) === this.#stream && !Reflect.get(logger, mixinSym);
  }
}

function rounded(ms: number): number {
  return Math.round(ms * 10) / 10;
}
