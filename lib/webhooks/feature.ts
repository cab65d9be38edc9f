import type { Provider } from '../injection/provider';
import type { Checkers } from '../input/dto/checker';
import { appLevelOf, ownAppOption, serializerAt } from '../pipeline/app-options';
import type { Feature, FeatureHost } from '../pipeline/feature';
import { reporterAt } from '../pipeline/reports';
import type { Level } from '../routing/level';
import type { RouteTable } from '../routing/route-table';
import type { Class } from '../support';
import { declaresWebhooks, describeWebhooks, isSameDeclaration, type WebhookDescription } from './declaration';
import { readSenderOptions } from './options';
import { compilePayload, type PayloadEncoder } from './payload';
import { WebhookSender } from './sender';

type Sendable = Map<string, Pick<WebhookDescription, 'methods'> & { encode: PayloadEncoder }>;

function providerClass(provider: Provider): unknown {
  return typeof provider !== 'function' && 'useClass' in provider ? provider.useClass : provider;
}

/** The classes with a `@Webhook` among an app's routes and providers. */
function foundAt(table: RouteTable, appLevel: Level): Class[] {
  const levels = [...table.levels].filter((level) => appLevelOf(level) === appLevel);
  const classes = levels.flatMap((level) => [
    ...(table.listed.get(level) ?? []),
    ...(level.options.providers ?? []).map(providerClass),
  ]);
  return classes.filter(declaresWebhooks);
}

function listedAt(appLevel: Level): readonly Class[] {
  return ownAppOption(appLevel, 'webhooks') ?? [];
}

/** The app whose sender a level uses: the nearest that has webhooks or options for them, or else the top one. */
function senderOf({ chain }: Level): Level {
  return (
    chain.findLast((level) => ownAppOption(level, 'webhookSender') || ownAppOption(level, 'webhooks')) ?? chain[0]!
  );
}

function sentBy(table: RouteTable, sender: Level, warn?: (message: string) => void): WebhookDescription[] {
  const apps = table.groups.filter((level) => level.app && senderOf(level) === sender);
  const found = apps.flatMap((level) => foundAt(table, level));
  return describeWebhooks(listedAt(sender), found, warn);
}

/** Those that the app at this level declares, and that can be sent. */
export function webhooksAt(table: RouteTable, level: Level): WebhookDescription[] {
  if (!level.app) return [];
  const own = describeWebhooks(listedAt(level), foundAt(table, level));
  const sent = sentBy(table, senderOf(level));
  return own.filter((webhook) => sent.some((each) => each.name === webhook.name && isSameDeclaration(each, webhook)));
}

/** Gives the top app a `WebhookSender`, and so too each child app that has webhooks or options for them. */
export class WebhookFeature implements Feature {
  readonly #sendable = new Map<Level, Sendable>();
  readonly #warnings: string[] = [];

  constructor(private readonly host: FeatureHost) {}

  providers(level: Level): Provider[] {
    const { log, shutdown } = this.host;
    if (senderOf(level) !== level) return [];
    const settings = readSenderOptions(ownAppOption(level, 'webhookSender'));
    const webhooks: Sendable = new Map();
    this.#sendable.set(level, webhooks);
    const parts = { webhooks, settings, log, shutdown, report: reporterAt(level, this.host) };
    return [{ provide: WebhookSender, useFactory: () => new WebhookSender(parts) }];
  }

  /** Only now, since a payload's validators may need any level's providers. */
  plan(): void {
    for (const [level, webhooks] of this.#sendable) {
      const checkers = (): Checkers => this.host.wiring.inputs(level).checkers;
      for (const webhook of sentBy(this.host.table, level, (warning) => this.#warnings.push(warning))) {
        const encode = compilePayload(webhook, checkers, serializerAt(level));
        webhooks.set(webhook.name, { methods: webhook.methods, encode });
      }
    }
  }

  /** An app that is only inspected logs nothing. */
  start(): void {
    for (const warning of this.#warnings) this.host.log().warn(warning);
  }
}
