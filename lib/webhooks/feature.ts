import type { Provider } from '../injection/provider';
import type { Checkers } from '../input/dto/checker';
import { ownAppOption, serializerAt } from '../pipeline/app-options';
import type { Feature, FeatureHost } from '../pipeline/feature';
import type { Level } from '../routing/level';
import type { Class } from '../support';
import { describeWebhooks, type WebhookDescription } from './declaration';
import { readSenderOptions, type WebhookSenderOptions } from './options';
import { compilePayload, type PayloadEncoder } from './payload';
import { WebhookSender } from './sender';

type Sendable = Map<string, Pick<WebhookDescription, 'methods'> & { encode: PayloadEncoder }>;

/** Those that the app at this level declares. */
export function webhooksAt(level: Level): WebhookDescription[] {
  return describeWebhooks(ownAppOption<Class[]>(level, 'webhooks') ?? []);
}

/** Gives the top app a `WebhookSender`, and so too each child app that has webhooks or options for them. */
export class WebhookFeature implements Feature {
  readonly #sendable = new Map<Level, Sendable>();

  constructor(private readonly host: FeatureHost) {}

  providers(level: Level): Provider[] {
    const { table, log, shutdown } = this.host;
    const options = ownAppOption<WebhookSenderOptions>(level, 'webhookSender');
    if (level !== table.root && !options && !ownAppOption(level, 'webhooks')) return [];
    const settings = readSenderOptions(options);
    const webhooks: Sendable = new Map();
    this.#sendable.set(level, webhooks);
    return [{ provide: WebhookSender, useFactory: () => new WebhookSender({ webhooks, settings, log, shutdown }) }];
  }

  /** Only now, since a payload's validators may need any level's providers. */
  plan(): void {
    for (const [level, webhooks] of this.#sendable) {
      const checkers = (): Checkers => this.host.wiring.inputs(level).checkers;
      for (const webhook of webhooksAt(level)) {
        const encode = compilePayload(webhook, checkers, serializerAt(level));
        webhooks.set(webhook.name, { methods: webhook.methods, encode });
      }
    }
  }
}
