import { createHmac, randomBytes } from 'node:crypto';
import { badOption } from '../errors';

/** `whsec_` and base64. A list is for the time while keys rotate. */
export type WebhookSecret = string | readonly string[];

const PREFIX = 'whsec_';
// The least that Standard Webhooks allows.
const MIN_BYTES = 24;
// Random bytes never fall below this; a placeholder such as whsec_AAAA… does.
const MIN_DISTINCT_BYTES = 8;

/**
 * A new secret, to keep for one receiver and to show to its owner.
 *
 * @example
 * await endpoints.save({ url, secret: generateWebhookSecret() });
 */
export function generateWebhookSecret(): string {
  return PREFIX + randomBytes(32).toString('base64');
}

export function keyOf(secret: string): Buffer {
  return Buffer.from(secret.slice(PREFIX.length), 'base64');
}

function problemWith(secret: unknown): string | undefined {
  if (typeof secret !== 'string') return 'is missing, or is no string';
  const key = keyOf(secret);
  // Node's decoder skips what it does not know, so another library could read a different key from the same text.
  if (PREFIX + key.toString('base64') !== secret) return `is not ${PREFIX} followed by base64`;
  if (key.length < MIN_BYTES) return `has fewer than ${MIN_BYTES} bytes`;
  return new Set(key).size < MIN_DISTINCT_BYTES ? 'is not random' : undefined;
}

/** It never quotes a secret that it refuses. */
export function readSecrets(owner: string, given: WebhookSecret): string[] {
  const secrets = [given].flat();
  const problem = secrets.length === 0 ? 'is an empty list' : secrets.map(problemWith).find(Boolean);
  if (!problem) return secrets;
  throw badOption(`${owner}: the secret ${problem}.\nMake one with generateWebhookSecret().`);
}

/** One entry of `webhook-signature`, by Standard Webhooks. */
export function sign(key: Buffer, id: string, timestamp: string, body: Buffer): string {
  // Node reads header bytes as Latin-1, so this signs the bytes that were on the wire.
  return `v1,${createHmac('sha256', key).update(`${id}.${timestamp}.`, 'latin1').update(body).digest('base64')}`;
}
