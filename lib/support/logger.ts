import type { FastifyBaseLogger } from 'fastify';

/**
 * A pino logger, as `app.log` and `ctx.log` are.
 *
 * @example
 * ctx.log.info({ taskId }, 'Task saved');
 */
export type Logger = FastifyBaseLogger;
