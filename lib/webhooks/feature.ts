import type { Provider } from '../injection/provider';
import type { Checkers } from '../input/dto/checker';
import type { Serializer } from '../output/serializer';
import type { Shutdown, Logger } from '../support';
import type { WebhookDescription } from './declaration';
import { readSenderOptions, type WebhookSenderOptions } from './options';
import { compilePayload, type PayloadEncoder } from './payload';
import { WebhookSender } from './sender';

export interface WebhookParts {
  webhooks: readonly WebhookDescription[];
  options: WebhookSenderOptions | undefined;
  /** Called only by `plan`, and only for a payload that needs a check. */
  checkers: () => Checkers;
  serializer: Serializer;
  log: () => Logger;
  /** The run's. When it begins closing, `send` stops retrying, so that the requests that await it can end. */
  shutdown: Pick<Shutdown, 'onClosing'>;
}

/**
 * One app's `WebhookSender`. Register `providers` at the app's level. Call `plan` once every level has its injector,
 * and before the graph gives its singletons, since a payload's validators may be injectable.
 */
export function webhookProviders(parts: WebhookParts): { providers: Provider[]; plan(): void } {
  const { checkers, serializer, log, shutdown } = parts;
  const settings = readSenderOptions(parts.options);
  const webhooks = new Map<string, Pick<WebhookDescription, 'methods'> & { encode: PayloadEncoder }>();
  return {
    providers: [{ provide: WebhookSender, useFactory: () => new WebhookSender({ webhooks, settings, log, shutdown }) }],
    plan() {
      for (const webhook of parts.webhooks)
        webhooks.set(webhook.name, { methods: webhook.methods, encode: compilePayload(webhook, checkers, serializer) });
    },
  };
}
