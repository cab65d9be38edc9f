import { setImmediate } from 'node:timers/promises';
import type * as BullMq from 'bullmq';
import { inTrace } from '../observability/spans';
import type { Report } from '../observability/unexpected';
import { type Logger, within } from '../support';
import { CLOSED } from './attempt';
import { delayAfter, isRetryable } from './backoff';
import { type Failure, WebhookError } from './error';
import { InFlight } from './in-flight';
import { QUEUE_NAME, readFailure, readJob, readTrace, writeFailure } from './job-format';
import type { QueueSettings, SenderSettings } from './options';
import { tracedAttempt } from './traced-attempt';
import { workerRedis } from './worker-redis';

// BullMQ's own 1 would give up on a delivery that was in flight at two crashes.
const MAX_CRASHES = 10;
const FLUSH_MS = 1000;

export interface WorkerParts {
  bull: typeof BullMq;
  prefix: string;
  settings: SenderSettings & { queue: QueueSettings };
  log: () => Logger;
  report: Report;
  reportOutage: (error: unknown) => void;
}

class RetryableFailure extends Error {
  readonly retryAfterMs: number | undefined;

  constructor(failure: Failure) {
    super(writeFailure(failure));
    this.retryAfterMs = failure.retryAfterMs;
  }
}

/** Takes deliveries from the queue and attempts them, from the moment that it is made. */
export class DeliveryWorker {
  readonly #parts: WorkerParts;
  readonly #redis: ReturnType<typeof workerRedis>;
  readonly #worker: BullMq.Worker;
  readonly #inFlight = new InFlight();
  readonly #closed: Promise<void>;
  #closing = false;

  constructor(parts: WorkerParts) {
    this.#parts = parts;
    const { bull, prefix, settings, reportOutage } = parts;
    const { concurrency, leaseMs, retry } = settings.queue;
    this.#redis = workerRedis(settings.queue, reportOutage);
    this.#worker = new bull.Worker(QUEUE_NAME, (job) => this.#process(job), {
      connection: this.#redis.client,
      prefix,
      concurrency,
      lockDuration: leaseMs,
      stalledInterval: leaseMs,
      maxStalledCount: MAX_CRASHES,
      runRetryDelay: 1000,
      // A connection that broke during that check would leave the worker broken for good.
      skipVersionCheck: true,
      settings: {
        backoffStrategy: (attempts, _type, error) =>
          delayAfter(attempts, retry, (error as RetryableFailure | undefined)?.retryAfterMs),
      },
    });
    this.#closed = new Promise((resolve) => this.#worker.once('closed', resolve));
    this.#worker.on('error', reportOutage);
    this.#worker.on('failed', (job, { message }) => {
      if (job?.finishedOn) inTrace(readTrace(job.data), () => this.#reportFailed(job, message));
    });
  }

  /** BullMQ's own orderly close waits for Redis without end, so this takes its steps with a limit on each. */
  async close(): Promise<void> {
    this.#closing = true;
    await this.#worker.pause(true);
    await this.#inFlight.close();
    // Redis answers in order, so after this it has recorded the last outcomes.
    await setImmediate();
    const { client } = this.#redis;
    if (client.status === 'ready')
      await within(FLUSH_MS, client.ping().catch(this.#parts.reportOutage), () => undefined);
    await this.#worker.close(true);
    this.#redis.end();
  }

  #reportFailed({ name, id, attemptsMade: attempts }: BullMq.Job, failure: string): void {
    const { reason, status } = readFailure(failure);
    const message = `The queued webhook '${name}' (${id}) has failed for good. ${failure}`;
    this.#parts.report(new WebhookError(message, { reason, status, attempts, id }), message);
  }

  async #process(job: BullMq.Job): Promise<void> {
    try {
      await this.#inFlight.run((signal) => inTrace(readTrace(job.data), () => this.#work(job, signal)));
    } catch (error) {
      // Told that a job was handed back, BullMQ 5.66 takes it again although paused, and it would wait for its lease to end.
      if (error instanceof this.#parts.bull.WaitingError) await this.#closed;
      throw error;
    }
  }

  async #work(job: BullMq.Job, signal: AbortSignal): Promise<void> {
    const { bull, settings } = this.#parts;
    const read = this.#closing ? CLOSED : readJob(job.data);
    const outcome = 'reason' in read ? read : await tracedAttempt('queued', read, settings, signal);
    if (!outcome.reason) return;
    if (outcome.reason === 'closed') {
      // The receiver is not to blame, so this costs no attempt.
      await job.moveToWait(job.token);
      throw new bull.WaitingError();
    }
    throw isRetryable(outcome) ? new RetryableFailure(outcome) : new bull.UnrecoverableError(writeFailure(outcome));
  }
}
