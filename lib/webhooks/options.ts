import { badOption } from '../errors';
import { redisAddress } from '../redis/client';
import { checkOptionNames, checkPositive, checkWhole, defined } from '../support';

export interface WebhookRetryOptions {
  /** In all, so 1 means no retry. */
  attempts?: number;
  /** The wait after the first failure. It doubles each time, and up to half of it is taken off at random. */
  delayMs?: number;
  /** No wait is longer, whatever `Retry-After` asks for. */
  maxDelayMs?: number;
}

export interface WebhookQueueOptions {
  /** `redis://` or `rediss://`. */
  url: string;
  /** Apps on one server share a queue unless their prefixes differ. `flintwork:` by default. */
  keyPrefix?: string;
  /** False for a process that only enqueues. */
  worker?: boolean;
  /** Deliveries in flight in this process; 10 by default. */
  concurrency?: number;
  /** By default 20 attempts, from 5 seconds to 6 hours apart. */
  retry?: WebhookRetryOptions;
  /** How long a call waits for Redis; 2000 by default. The worker waits at least that default. */
  timeoutMs?: number;
  /** A worker that is silent for this long counts as dead, and its deliveries go to another. 30,000 by default. */
  leaseMs?: number;
}

/** Where an app's webhooks may go, how long each may take, and how they are retried and queued. */
export interface WebhookSenderOptions {
  /** Lets deliveries go to loopback, private and link-local addresses. */
  allowPrivateAddresses?: boolean;
  /** For one attempt, from looking up the host to the end of the answer; 15,000 by default. */
  timeoutMs?: number;
  /** For `send`. By default 3 attempts, from half a second to 10 seconds apart. */
  retry?: WebhookRetryOptions;
  /** For `enqueue`. It needs the package bullmq, 5.66 or later. */
  queue?: WebhookQueueOptions;
}

export type RetryPolicy = Required<WebhookRetryOptions>;
export type QueueSettings = Required<WebhookQueueOptions> & { retry: RetryPolicy };

export interface SenderSettings {
  allowPrivateAddresses: boolean;
  timeoutMs: number;
  retry: RetryPolicy;
  queue: QueueSettings | undefined;
}

const SENDER = { allowPrivateAddresses: false, timeoutMs: 15_000, retry: {}, queue: undefined };
const SEND_RETRY = { attempts: 3, delayMs: 500, maxDelayMs: 10_000 };
const QUEUE = {
  url: undefined,
  keyPrefix: 'flintwork:',
  worker: true,
  concurrency: 10,
  retry: {},
  timeoutMs: 2000,
  leaseMs: 30_000,
};
const QUEUE_RETRY = { attempts: 20, delayMs: 5000, maxDelayMs: 6 * 60 * 60 * 1000 };
// A timer that is set for longer fires at once.
const LARGEST = 2 ** 31 - 1;

/** Each option must be of the kind that its default is. */
function withDefaults<Usual extends object>(owner: string, given: object, defaults: Usual): Usual {
  checkOptionNames(owner, given, Object.keys(defaults));
  const options = { ...defaults, ...defined(given) };
  for (const [name, usual] of Object.entries(defaults)) {
    const value: unknown = Reflect.get(options, name);
    if (name === 'timeoutMs') {
      checkPositive(owner, name, value);
      Reflect.set(options, name, Math.min(value as number, LARGEST));
    } else if (typeof usual === 'number') checkWhole(owner, name, value, { max: LARGEST });
    if (typeof usual === 'boolean' && typeof value !== 'boolean')
      throw badOption(`${owner}: ${name} must be true or false.`);
    if (typeof usual === 'string' && (typeof value !== 'string' || !/[^:]/.test(value)))
      throw badOption(`${owner}: ${name} must be a name.`);
  }
  return options;
}

function readQueue(given: WebhookQueueOptions): QueueSettings {
  const owner = 'webhookSender.queue';
  const options = withDefaults(owner, given, QUEUE);
  redisAddress(owner, given.url);
  return { ...options, url: given.url, retry: withDefaults(`${owner}.retry`, options.retry, QUEUE_RETRY) };
}

export function readSenderOptions(given: WebhookSenderOptions = {}): SenderSettings {
  const options = withDefaults('webhookSender', given, SENDER);
  return {
    ...options,
    retry: withDefaults('webhookSender.retry', options.retry, SEND_RETRY),
    queue: given.queue === undefined ? undefined : readQueue(given.queue),
  };
}
