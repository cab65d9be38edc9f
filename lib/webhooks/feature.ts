import type { Provider } from '../injection/provider';
import type { Checkers } from '../input/dto/checker';
import { appLevelOf, ownAppOption, serializerAt } from '../pipeline/app-options';
import type { Feature, FeatureHost } from '../pipeline/feature';
import type { Level } from '../routing/level';
import type { RouteTable } from '../routing/route-table';
import type { Class } from '../support';
import { declaresWebhooks, describeWebhooks, type WebhookDescription } from './declaration';
import { readSenderOptions, type WebhookSenderOptions } from './options';
import { compilePayload, type PayloadEncoder } from './payload';
import { WebhookSender } from './sender';

type Sendable = Map<string, Pick<WebhookDescription, 'methods'> & { encode: PayloadEncoder }>;

function providerClass(provider: Provider): unknown {
  return typeof provider !== 'function' && 'useClass' in provider ? provider.useClass : provider;
}

/** The classes in an app's `webhooks`, and those with a `@Webhook` among its routes and providers. */
function classesAt(table: RouteTable, appLevel: Level): Class[] {
  const levels = [...table.levels].filter((level) => appLevelOf(level) === appLevel);
  const found = levels.flatMap((level) => [
    ...(table.listed.get(level) ?? []),
    ...(level.options.providers ?? []).map(providerClass),
  ]);
  return [...(ownAppOption<Class[]>(appLevel, 'webhooks') ?? []), ...found.filter(declaresWebhooks)];
}

/** Those that the app at this level declares. */
export function webhooksAt(table: RouteTable, level: Level): WebhookDescription[] {
  return level.app ? describeWebhooks(classesAt(table, level)) : [];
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
      for (const webhook of describeWebhooks(this.#classesSentBy(level))) {
        const encode = compilePayload(webhook, checkers, serializerAt(level));
        webhooks.set(webhook.name, { methods: webhook.methods, encode });
      }
    }
  }

  /** A child app that has no sender of its own uses the nearest around it. */
  #classesSentBy(sender: Level): Class[] {
    const { table } = this.host;
    const senderOf = ({ chain }: Level): Level | undefined => chain.findLast((level) => this.#sendable.has(level));
    const apps = table.groups.filter((level) => level.app && senderOf(level) === sender);
    return apps.flatMap((level) => classesAt(table, level));
  }
}
