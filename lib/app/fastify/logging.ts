import type { FastifyServerOptions } from 'fastify';
import pino from 'pino';
import { openTelemetry } from '../../observability/open-telemetry';
import { traceFields } from '../../observability/spans';
import type { Logger } from '../../support';
import { type LogStream, standardOutput } from './log-stream';
import { RequestLog } from './request-log';

export interface LoggingOptions {
  logger?: FastifyServerOptions['logger'] | Logger;
  trustProxy?: FastifyServerOptions['trustProxy'];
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

/** Gives `stream` if the lines go to a standard output that is not a terminal. */
function loggerOptions(logger: LoggingOptions['logger']): { options: FastifyServerOptions; stream?: LogStream } {
  if (typeof (logger as Logger).child === 'function') return { options: { loggerInstance: logger as Logger } };
  if (logger === false) return { options: { logger } };
  const given = logger === true ? {} : (logger as object);
  if (['stream', 'file', 'transport'].some((name) => name in given)) return { options: { logger: given } };
  if (process.stdout.isTTY) return { options: { logger: { ...given, stream: terminalStream() } } };
  const stream = standardOutput();
  return { options: { logger: stream ? { ...given, stream } : given }, stream };
}

export function setUpLogging({ logger = true, trustProxy }: LoggingOptions): {
  requestLog: RequestLog;
  fastifyOptions: FastifyServerOptions;
} {
  const { options, stream } = loggerOptions(logger);
  const hasDefaultFormat = Object.keys(logger).every((name) => name === 'level');
  const requestLog = new RequestLog({
    isOn: logger !== false,
    trustsProxy: Boolean(trustProxy),
    stream,
    hasDefaultFormat,
  });
  const genReqId = requestLog.idFor.bind(requestLog);
  return { requestLog, fastifyOptions: { ...options, logController: requestLog, genReqId } };
}

/** Has the logger and its children write the active trace's ids. A `mixin` option would not reach the app's own logger. */
export function addTraceFields(logger: Logger): void {
  const { mixinSym } = pino.symbols;
  if (!openTelemetry() || !(mixinSym in logger)) return;
  const own = Reflect.get(logger, mixinSym) as ((...args: unknown[]) => object) | undefined;
  Reflect.set(logger, mixinSym, (...args: unknown[]) => ({ ...traceFields(), ...own?.(...args) }));
}
