import { once } from 'node:events';
import type * as BullMq from 'bullmq';
import type { Redis } from 'ioredis';
import { failFastRedis, redisAddress } from '../redis/client';
import { byDeadline, type Logger, within } from '../support';
import type { Delivery } from './attempt';
import { loadBullMq } from './bullmq';
import { WebhookError } from './error';
import { warnOfEviction } from './eviction';
import type { FailedWebhook } from './failed';
import { BACKOFF_TYPE, QUEUE_NAME, readFailure, readJob, writeJob } from './job-format';
import { outageReporter, safeMessage } from './outage';
import { DeliveryWorker, type WorkerParts } from './worker';

function describeFailed(job: BullMq.Job): FailedWebhook {
  const read = readJob(job.data);
  const { reason, status, problem } = readFailure(job.failedReason);
  return {
    id: job.id!,
    name: job.name,
    url: 'url' in read ? read.url : undefined,
    reason,
    status,
    message: problem,
    attempts: job.attemptsMade,
    failedAt: new Date(job.finishedOn ?? job.timestamp),
  };
}

/** The deliveries that are kept in Redis. */
export class DeliveryQueue {
  readonly #parts: WorkerParts;
  readonly #address: string;
  #open: { client: Redis; queue: BullMq.Queue; worker: DeliveryWorker | undefined } | undefined;

  constructor(settings: WorkerParts['settings'], log: () => Logger) {
    this.#address = redisAddress('webhookSender.queue', settings.queue.url);
    this.#parts = {
      bull: loadBullMq(),
      // BullMQ adds a colon of its own.
      prefix: settings.queue.keyPrefix.replace(/:$/, ''),
      settings,
      log,
      report: outageReporter(log, this.#address),
    };
  }

  /** An app starts without Redis too, and the queue works from when it can be reached. */
  async open(): Promise<void> {
    const { bull, prefix, settings, log, report } = this.#parts;
    const { url, worker, timeoutMs } = settings.queue;
    const client = failFastRedis(url).on('error', report);
    warnOfEviction(client, this.#address, log);
    const queue = new bull.Queue(QUEUE_NAME, { connection: client, prefix, skipVersionCheck: true });
    queue.on('error', report);
    this.#open = { client, queue, worker: worker ? new DeliveryWorker(this.#parts) : undefined };
    await within(timeoutMs, once(client, 'ready').catch(report), () => undefined);
  }

  async close(): Promise<void> {
    if (!this.#open) return;
    const { client, queue, worker } = this.#open;
    this.#open = undefined;
    try {
      await worker?.close();
      await queue.close();
    } finally {
      client.disconnect();
    }
  }

  async add(delivery: Delivery): Promise<void> {
    const options: BullMq.JobsOptions = {
      jobId: delivery.id,
      attempts: this.#parts.settings.queue.retry.attempts,
      backoff: { type: BACKOFF_TYPE },
      removeOnComplete: true,
      stackTraceLimit: 0,
    };
    await this.#ask((queue) => queue.add(delivery.name, writeJob(delivery), options), delivery.id);
  }

  async failed(offset: number, limit: number): Promise<FailedWebhook[]> {
    const jobs = await this.#ask((queue) => queue.getFailed(offset, offset + limit - 1));
    // One that is discarded between BullMQ's two reads leaves a gap.
    return jobs.filter(Boolean).map(describeFailed);
  }

  retry(id: string): Promise<boolean> {
    return this.#withFailed(id, (job) => job.retry('failed', { resetAttemptsMade: true, resetAttemptsStarted: true }));
  }

  discard(id: string): Promise<boolean> {
    return this.#withFailed(id, (job) => job.remove());
  }

  #withFailed(id: string, act: (job: BullMq.Job) => Promise<void>): Promise<boolean> {
    return this.#ask(async (queue) => {
      const isFailed = async (): Promise<boolean> => (await queue.getJobState(id)) === 'failed';
      const job = (await isFailed()) ? await queue.getJob(id) : undefined;
      try {
        if (job) await act(job);
        return job !== undefined;
      } catch (error) {
        // BullMQ's own refusals have numbers. Here they mean that another caller came first.
        if (typeof (error as { code?: unknown }).code === 'number' || !(await isFailed())) return false;
        throw error;
      }
    }, id);
  }

  async #ask<T>(command: (queue: BullMq.Queue) => Promise<T>, id?: string): Promise<T> {
    if (!this.#open) throw new WebhookError('The webhook queue is closed.', { reason: 'closed', id });
    const { client, queue } = this.#open;
    try {
      // BullMQ would hold the command until the first connection, and run it although its caller had given up.
      if (client.status !== 'ready') throw new Error('There is no connection');
      return await byDeadline(this.#parts.settings.queue.timeoutMs, command(queue));
    } catch (error) {
      const message = `The webhook queue at ${this.#address} failed: ${safeMessage(error)}`;
      throw new WebhookError(message, { reason: 'queue', id });
    }
  }
}
