import { badOption, misconfigured } from '../errors';
import type { HttpMethod } from '../http/route-info';
import type { BodyInput } from '../input/body';
import { describeInputs } from '../input/describe';
import { checkMethods } from '../routing/decorators';
import { eventClasses } from '../routing/event-classes';
import { Records } from '../routing/metadata';
import type { ResponseSpec } from '../routing/response-spec';
import { checkOptionNames, type Class, ignore, isClass } from '../support';

/** How an event is sent, and what OpenAPI says of it. */
export interface WebhookOptions {
  /** POST by default. Of several, a delivery uses the first, unless its target names another. */
  method?: HttpMethod | readonly HttpMethod[];
  /** The event's one-line title in OpenAPI. */
  summary?: string;
  /** Explains the event in OpenAPI. It may be Markdown. */
  description?: string;
  /** They group events in OpenAPI. */
  tags?: readonly string[];
  /** Tells readers of OpenAPI to stop relying on the event. It can still be sent. */
  deprecated?: boolean;
  /** False leaves the event out of OpenAPI. It can still be sent. */
  includeInSchema?: boolean;
  /** What the receiver may answer, by status, for OpenAPI. */
  responses?: Readonly<Record<number, ResponseSpec>>;
}

/** One event that the app sends. The sender and OpenAPI both read this. */
export interface WebhookDescription {
  name: string;
  methods: HttpMethod[];
  owner: Class;
  member: string;
  body: BodyInput | undefined;
  options: Omit<WebhookOptions, 'method'>;
}

const OPTIONS = ['method', 'summary', 'description', 'tags', 'deprecated', 'includeInSchema', 'responses'];

const records = new Records<{ name: string; options: WebhookOptions }>();

/**
 * Declares an event that the app sends. The method's `@Body()` type is the payload; the method is never called. List
 * its class in the app's `webhooks`.
 *
 * @example
 * `@Webhook('order.paid', { summary: 'An order was paid' }) paid(@Body() event: OrderPaid) {}`
 */
export function Webhook(name: string, options: WebhookOptions = {}): MethodDecorator {
  const record = records.decorator('Webhook', { name, options });
  return (target, member, descriptor) => {
    record(target, member, descriptor);
    eventClasses.add(target.constructor as Class);
  };
}

export function declaresWebhooks(type: unknown): type is Class {
  return isClass(type) && records.members(type).length > 0;
}

function bodyOf(owner: Class, member: string): BodyInput | undefined {
  const [first, ...others] = describeInputs(owner, member, 'a webhook');
  if (others.length === 0 && (!first || first.kind === 'body')) return first;
  throw misconfigured(
    'FW_BAD_PARAMETER',
    `${owner.name}.${member} declares a webhook, so it is never called.\nGive it one @Body() parameter, or none.`,
  );
}

function describe(owner: Class, member: string, name: string, given: WebhookOptions): WebhookDescription {
  const label = `@Webhook on ${owner.name}.${member}`;
  if (typeof name !== 'string' || name.trim() === '')
    throw misconfigured('FW_BAD_WEBHOOK', `${label} has no name.\nGive it one, as in @Webhook('order.paid').`);
  checkOptionNames(label, given, OPTIONS);
  const { method = 'POST', ...options } = given;
  if (options.tags !== undefined && !Array.isArray(options.tags))
    throw badOption(`${label}: tags must be a list. Put it in [ ].`);
  return { name, methods: checkMethods(label, [method].flat()), owner, member, body: bodyOf(owner, member), options };
}

function describeClass(owner: Class): WebhookDescription[] {
  if (!isClass(owner)) {
    throw misconfigured(
      'FW_BAD_WEBHOOK',
      'webhooks holds something that is no class.\nList the classes themselves. An undefined one points to a circular import.',
    );
  }
  const members = records.members(owner);
  if (members.length === 0) {
    throw misconfigured(
      'FW_BAD_WEBHOOK',
      `${owner.name} is listed in webhooks, but declares none.\nPut @Webhook(name) on one of its methods.`,
    );
  }
  return members.flatMap((member) =>
    records
      .own(records.owner(owner, member)!, member)
      .map(({ name, options }) => describe(owner, member, name, options)),
  );
}

/** Two classes may inherit one declaration. */
export function isSameDeclaration(one: WebhookDescription, other: WebhookDescription): boolean {
  const isSameMember = one.member === other.member;
  return isSameMember && records.owner(one.owner, one.member) === records.owner(other.owner, other.member);
}

/**
 * Reads and checks the classes that declare an app's webhooks: those in its `webhooks`, and those found elsewhere.
 * Of two declarations of one name, only a listed one counts. Two listed ones stop the start.
 */
export function describeWebhooks(
  listed: readonly Class[],
  found: readonly Class[] = [],
  warn: (message: string) => void = ignore,
): WebhookDescription[] {
  const byName = new Map<string, WebhookDescription>();
  const undecided = new Set<string>();
  for (const webhook of [...new Set([...listed, ...found])].flatMap(describeClass)) {
    const rival = byName.get(webhook.name);
    if (!rival) byName.set(webhook.name, webhook);
    if (!rival || (rival.owner !== webhook.owner && isSameDeclaration(rival, webhook))) continue;
    const places = [rival, webhook].map(({ owner, member }) => `${owner.name}.${member}`).join(' and ');
    const problem = `${places} both declare the webhook '${webhook.name}'.`;
    if (listed.includes(webhook.owner)) throw misconfigured('FW_BAD_WEBHOOK', `${problem}\nRename one.`);
    const isDecided = listed.includes(rival.owner);
    if (!isDecided) undecided.add(webhook.name);
    warn(`${problem} ${isDecided ? 'The first counts, since it is in webhooks' : 'Neither counts'}. Rename one.`);
  }
  return [...byName.values()].filter(({ name }) => !undecided.has(name));
}
