import { messageOf } from '../errors';
import type { Report } from '../observability/unexpected';
import { WebhookError } from './error';

/** The errors of ioredis hold their command's arguments, which are secrets here. So only the text is passed on. */
export function safeMessage(error: unknown): string {
  const text = messageOf(error) || String((error as NodeJS.ErrnoException).code);
  return text.replace(/whsec_[\w+/=]*/g, 'whsec_…');
}

const QUIET_MS = 60_000;

/** Reports the queue's troubles, which repeat several times a second while Redis is away, once a minute. */
export function outageReporter(report: Report, address: string): (error: unknown) => void {
  let quietUntil = 0;
  return (error) => {
    if (performance.now() < quietUntil) return;
    quietUntil = performance.now() + QUIET_MS;
    const message = `The webhook queue at ${address} failed: ${safeMessage(error)}`;
    report(new WebhookError(message, { reason: 'queue' }), message);
  };
}
