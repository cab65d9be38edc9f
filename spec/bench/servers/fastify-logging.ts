import { type FastifyReply, type FastifyRequest, type FastifyServerOptions, LogController } from 'fastify';
import { LOGS } from './domain';

/** Writes the one line that Flintwork writes for a request, in place of Fastify's two longer ones. */
class RequestLog extends LogController {
  override incomingRequest(): void {}
  override routeNotFound(): void {}

  override defaultErrorLog(error: Error, request: FastifyRequest, reply: FastifyReply): void {
    if (reply.statusCode >= 500) super.defaultErrorLog(error, request, reply);
  }

  override requestCompleted(_error: unknown, { method, url, ip }: FastifyRequest, reply: FastifyReply): void {
    const path = url.split('?', 1)[0];
    const status = reply.statusCode;
    const ms = Math.round(reply.elapsedTime * 10) / 10;
    reply.log.info({ method, path, status, ms, ip }, `${method} ${path} ${status} ${ms} ms`);
  }
}

export const logging: FastifyServerOptions = LOGS
  ? { logger: true, logController: new RequestLog() }
  : { logger: false };
