import { inSpan, markFailed } from '../observability/spans';
import { attempt, type Outcome } from './attempt';
import { QUEUE_NAME } from './job-format';

/** From OpenTelemetry's conventions for messaging. */
const FROM_QUEUE = {
  'messaging.system': 'bullmq',
  'messaging.destination.name': QUEUE_NAME,
  'messaging.operation.name': 'process',
  'messaging.operation.type': 'process',
};

/** Makes one attempt, in a span of its own. */
export function tracedAttempt(way: 'sent' | 'queued', ...what: Parameters<typeof attempt>): Promise<Outcome> {
  const [{ name, id }] = what;
  const own = { 'flintwork.webhook.name': name, 'flintwork.webhook.id': id };
  const ofQueue = { kind: 'CONSUMER', attributes: { ...own, ...FROM_QUEUE, 'messaging.message.id': id } } as const;
  return inSpan(`webhook ${name}`, way === 'queued' ? ofQueue : { attributes: own }, async (span) => {
    const outcome = await attempt(...what);
    if (span && outcome.reason) markFailed(span, outcome.reason, outcome.problem);
    return outcome;
  });
}
