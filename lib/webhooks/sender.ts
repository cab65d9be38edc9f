import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { badOption, misconfigured } from '../errors';
import type { HttpMethod } from '../http/route-info';
import type { Report } from '../observability/unexpected';
import { checkOptionNames, checkWhole, type Logger, onFirstUse, type Shutdown } from '../support';
import { type Delivery, faultOf } from './attempt';
import { delayAfter, isRetryable } from './backoff';
import { undelivered } from './error';
import type { FailedWebhook } from './failed';
import { InFlight } from './in-flight';
import type { SenderSettings } from './options';
import type { PayloadEncoder } from './payload';
import type { DeliveryQueue } from './queue';
import { readSecrets, type WebhookSecret } from './signature';
import { tracedAttempt } from './traced-attempt';

const loadQueue = onFirstUse(() => require('./queue') as typeof import('./queue'));

/** The receiver of one delivery, and the secret that it checks the signature with. */
export interface WebhookTarget {
  /** `https` or `http`. A private address needs `allowPrivateAddresses`. */
  url: string;
  /** With a list, the delivery carries a signature by each. */
  secret: WebhookSecret;
  /** One of those that the webhook declares; its first by default. */
  method?: HttpMethod;
}

/** What `send` gives once the receiver has accepted a delivery. */
export interface WebhookReceipt {
  /** The `webhook-id` that every attempt had. */
  id: string;
  /** The receiver's, from 200 to 299. */
  status: number;
  /** How many were made, the successful one included. */
  attempts: number;
}

/** @internal */
export interface SenderParts {
  webhooks: ReadonlyMap<string, { methods: readonly HttpMethod[]; encode: PayloadEncoder }>;
  settings: SenderSettings;
  log: () => Logger;
  report: Report;
  shutdown: Pick<Shutdown, 'onClosing'>;
}

/**
 * Signs and delivers the webhooks that the app declares. Inject it.
 *
 * @example
 * constructor(private readonly webhooks: WebhookSender) {}
 *
 * await this.webhooks.enqueue('order.paid', order, { url: shop.webhookUrl, secret: shop.webhookSecret });
 */
export class WebhookSender {
  readonly #parts: SenderParts;
  readonly #queue: DeliveryQueue | undefined;
  readonly #inFlight = new InFlight();
  readonly #closing = new AbortController();

  /** @internal */
  constructor(parts: SenderParts) {
    this.#parts = parts;
    const { settings, log, report } = parts;
    this.#queue =
      settings.queue && new (loadQueue().DeliveryQueue)({ ...settings, queue: settings.queue }, log, report);
    setMaxListeners(0, this.#closing.signal);
  }

  /** Delivers now. It resolves on a 2xx, and otherwise rejects with a `WebhookError` once its retries are spent. */
  async send(name: string, payload: unknown, target: WebhookTarget): Promise<WebhookReceipt> {
    const { settings } = this.#parts;
    const delivery = await this.#prepare('send', name, payload, target);
    for (let attempts = 1; ; attempts++) {
      const outcome = await this.#inFlight.run((signal) => tracedAttempt('sent', delivery, settings, signal));
      if (!outcome.reason) return { id: delivery.id, status: outcome.status, attempts };
      if (attempts === settings.retry.attempts || !isRetryable(outcome)) throw undelivered(delivery, outcome, attempts);
      const delay = delayAfter(attempts, settings.retry, outcome.retryAfterMs);
      await sleep(delay, undefined, { signal: this.#closing.signal }).catch(() => {
        const problem = `${outcome.problem}, and the app closed before the next attempt`;
        throw undelivered(delivery, { ...outcome, reason: 'closed', problem }, attempts);
      });
    }
  }

  /** Resolves once Redis has the delivery. A worker then makes it at least once, or lists it in `failed()`. */
  async enqueue(name: string, payload: unknown, target: WebhookTarget): Promise<{ id: string }> {
    const queue = this.#queueFor('enqueue');
    const delivery = await this.#prepare('enqueue', name, payload, target);
    await queue.add(delivery);
    return { id: delivery.id };
  }

  /** The queued deliveries that have failed for good, latest first; 100 of them by default. */
  async failed(page: { offset?: number; limit?: number } = {}): Promise<FailedWebhook[]> {
    checkOptionNames('WebhookSender.failed', page, ['offset', 'limit']);
    const { offset = 0, limit = 100 } = page;
    checkWhole('WebhookSender.failed', 'offset', offset, { min: 0 });
    checkWhole('WebhookSender.failed', 'limit', limit);
    return this.#queueFor('failed').failed(offset, limit);
  }

  /** Queues a failed delivery again, with the same id and all its attempts. False if no failed one has this id. */
  async retry(id: string): Promise<boolean> {
    return this.#queueFor('retry').retry(id);
  }

  /** Removes a failed delivery, and with it its secrets, from Redis. False if no failed one has this id. */
  async discard(id: string): Promise<boolean> {
    return this.#queueFor('discard').discard(id);
  }

  /** @internal */
  async onStart(): Promise<void> {
    // `onStop` would be too late: it runs after the requests have ended, and they may be waiting for a retry.
    this.#parts.shutdown.onClosing(() => this.#closing.abort());
    await this.#queue?.open();
  }

  /** @internal */
  async onStop(): Promise<void> {
    this.#closing.abort();
    await Promise.all([this.#inFlight.close(), this.#queue?.close()]);
  }

  #queueFor(method: string): DeliveryQueue {
    if (this.#queue) return this.#queue;
    throw badOption(
      `WebhookSender.${method} needs a queue, and the app has none.\n` +
        "Give it webhookSender: { queue: { url: 'redis://…' } }, or deliver at once with send.",
    );
  }

  async #prepare(verb: string, name: string, payload: unknown, target: WebhookTarget): Promise<Delivery> {
    const { webhooks, settings } = this.#parts;
    const webhook = webhooks.get(name);
    if (!webhook) {
      const known = [...webhooks.keys()].map((each) => `'${each}'`).join(', ');
      const cure = `List a class that has @Webhook('${name}') in the app's webhooks${known && `, or use ${known}`}.`;
      throw misconfigured('FW_BAD_WEBHOOK', `The app declares no webhook '${name}'.\n${cure}`);
    }
    const owner = `The target of ${verb}('${name}')`;
    checkOptionNames(owner, target, ['url', 'secret', 'method']);
    const { url, method = webhook.methods[0]! } = target;
    if (!webhook.methods.includes(method))
      throw badOption(`${owner} has the method ${method}. Use ${webhook.methods.join(' or ')}.`);
    const secrets = readSecrets(owner, target.secret);
    const content = await webhook.encode(payload);
    const fault = faultOf(url, settings);
    if (fault) throw undelivered({ name }, fault, 0);
    return { id: `msg_${randomBytes(16).toString('hex')}`, name, method, url, secrets, ...content };
  }
}
