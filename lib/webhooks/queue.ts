import type * as BullMq from 'bullmq';
import type { Redis } from 'ioredis';
import { currentTrace } from '../observability/spans';
import type { Report } from '../observability/unexpected';
import { redisAddress } from '../redis/client';
import { RedisConnection } from '../redis/connection';
import type { Logger } from '../support';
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
  readonly #redis: RedisConnection;
  #open: { queue: BullMq.Queue; worker: DeliveryWorker | undefined } | undefined;

  constructor(settings: WorkerParts['settings'], log: () => Logger, report: Report) {
    this.#address = redisAddress('webhookSender.queue', settings.queue.url);
    this.#redis = new RedisConnection(settings.queue.url, settings.queue.timeoutMs);
    this.#parts = {
      bull: loadBullMq(),
      // BullMQ adds a colon of its own.
      prefix: settings.queue.keyPrefix.replace(/:$/, ''),
      settings,
      log,
      report,
      reportOutage: outageReporter(report, this.#address),
    };
  }

  /** An app starts without Redis too, and the queue works from when it can be reached. */
  async open(): Promise<void> {
    const { bull, prefix, settings, log, reportOutage } = this.#parts;
    const { worker, timeoutMs } = settings.queue;
    const client = (this.#redis.open() as Redis).on('error', reportOutage);
    warnOfEviction(client, this.#address, log);
    const queue = new bull.Queue(QUEUE_NAME, { connection: client, prefix, skipVersionCheck: true });
    queue.on('error', reportOutage);
    this.#open = { queue, worker: worker ? new DeliveryWorker(this.#parts) : undefined };
    await this.#redis.firstTry(timeoutMs);
  }

  async close(): Promise<void> {
    if (!this.#open) return;
    const { queue, worker } = this.#open;
    this.#open = undefined;
    try {
      await worker?.close();
      await queue.close();
    } finally {
      this.#redis.close();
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
    const data = writeJob(delivery, currentTrace());
    await this.#ask((queue) => queue.add(delivery.name, data, options), delivery.id);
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
    const { queue } = this.#open;
    try {
      return await this.#redis.ask(() => command(queue));
    } catch (error) {
      const message = `The webhook queue at ${this.#address} failed: ${safeMessage(error)}`;
      throw new WebhookError(message, { reason: 'queue', id });
    }
  }
}
