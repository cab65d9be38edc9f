import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { type FastifyReply, type FastifyRequest, type FastifyServerOptions, LogController } from 'fastify';
import { pathOf } from '../../http/target';
import type { Logger } from '../../support';

export interface LoggingOptions {
  logger?: FastifyServerOptions['logger'] | Logger;
  trustProxy?: FastifyServerOptions['trustProxy'];
}

/** One line for each request, once it is answered. The query is left out, since it may hold tokens. */
class RequestLog extends LogController {
  override incomingRequest(): void {}

  /** The app writes its own line, once rather than for each of the machine's addresses. */
  override serverListening(): void {}

  override requestCompleted(err: Error | null | undefined, request: FastifyRequest, reply: FastifyReply): void {
    const level = err ? 'error' : 'info';
    const { method, originalUrl, ip } = request;
    const fields = {
      method,
      path: pathOf(originalUrl),
      status: reply.statusCode,
      ms: Math.round(reply.elapsedTime * 10) / 10,
    };
    reply.log[level](
      { ...fields, ip, err: err ?? undefined },
      `${method} ${fields.path} ${fields.status} ${fields.ms} ms`,
    );
  }
}

/** Ids that differ between processes and restarts. Behind a trusted proxy, the one that it gave is kept. */
function requestIds(fromProxy: boolean): (request: IncomingMessage) => string {
  const prefix = `${randomBytes(6).toString('base64url')}-`;
  let count = 0;
  return (request) => {
    const given = fromProxy ? request.headers['x-request-id'] : undefined;
    if (typeof given === 'string' && /^[\w.:=/+-]{1,128}$/.test(given)) return given;
    // Not in decimal: V8 caches those strings, so each would reach the old generation and grow the heap.
    return prefix + (++count).toString(36);
  };
}

function terminalStream(): NodeJS.WritableStream {
  const pretty = require('pino-pretty') as typeof import('pino-pretty');
  return pretty({
    sync: true,
    singleLine: true,
    translateTime: 'SYS:HH:MM:ss',
    ignore: 'pid,hostname,reqId,method,path,status,ms,ip',
    messageFormat: '{msg}{if reqId} [{reqId}]{end}',
  });
}

function loggerOptions(logger: LoggingOptions['logger']): FastifyServerOptions {
  if (typeof (logger as Logger).child === 'function') return { loggerInstance: logger as Logger };
  if (logger === false) return { logger };
  const options = logger === true ? {} : (logger as object);
  const hasDestination = ['stream', 'file', 'transport'].some((name) => name in options);
  return { logger: process.stdout.isTTY && !hasDestination ? { ...options, stream: terminalStream() } : options };
}

export function loggingOptions({ logger = true, trustProxy }: LoggingOptions): FastifyServerOptions {
  return { ...loggerOptions(logger), logController: new RequestLog(), genReqId: requestIds(Boolean(trustProxy)) };
}
