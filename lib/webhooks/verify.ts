import { timingSafeEqual } from 'node:crypto';
import { NotAuthenticated } from '../errors';
import type { Context } from '../http/context';
import { isHarmlessPreflight } from '../http/preflight';
import { TRAITS, type Traits } from '../pipeline/traits';
import type { Middleware } from '../routing/contracts';
import { checkOptionNames, checkPositive } from '../support';
import { keyOf, readSecrets, sign, type WebhookSecret } from './signature';

/** Whose signatures `VerifyWebhook` accepts, and how old they may be. */
export interface VerifyWebhookOptions {
  /** A signature by any one of a list is enough. */
  secret: WebhookSecret;
  /** How far `webhook-timestamp` may be from now, either way; five minutes by default. */
  toleranceMs?: number;
}

function refusal(detail: string): Error {
  // A 401 must say how to authenticate (RFC 9110, 15.5.2).
  return new NotAuthenticated(detail, { headers: { 'www-authenticate': 'Webhook-Signature' } });
}

class WebhookVerifier implements Middleware {
  readonly [TRAITS]: Traits = {
    credentials: { scheme: () => ({ type: 'apiKey', in: 'header', name: 'webhook-signature' }), required: true },
  };
  readonly #keys: Buffer[];
  readonly #toleranceMs: number;

  constructor(options: VerifyWebhookOptions) {
    checkOptionNames('VerifyWebhook', options, ['secret', 'toleranceMs']);
    checkPositive('VerifyWebhook', 'toleranceMs', options.toleranceMs);
    this.#keys = readSecrets('VerifyWebhook', options.secret).map(keyOf);
    this.#toleranceMs = options.toleranceMs ?? 5 * 60 * 1000;
  }

  async before(ctx: Context): Promise<void> {
    if (isHarmlessPreflight(ctx)) return;
    const { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': signatures } = ctx.request.headers;
    if (typeof id !== 'string' || typeof timestamp !== 'string' || typeof signatures !== 'string')
      throw refusal('The webhook-id, webhook-timestamp and webhook-signature headers are required.');
    // Dots part the signed fields, so with one in the id a signature would fit another split of the same bytes.
    if (id === '' || id.includes('.')) throw refusal('The webhook-id is empty, or has a dot.');
    if (!/^\d+$/.test(timestamp) || Math.abs(Date.now() - Number(timestamp) * 1000) > this.#toleranceMs)
      throw refusal('The webhook-timestamp is not the present time in seconds.');

    const body = await ctx.request.bytes();
    const offered = signatures.split(' ').map((signature) => Buffer.from(signature));
    const isSigned = this.#keys.some((key) => {
      const expected = Buffer.from(sign(key, id, timestamp, body));
      return offered.some((signature) => signature.length === expected.length && timingSafeEqual(signature, expected));
    });
    if (!isSigned) throw refusal('The webhook-signature is not valid.');
  }
}

/**
 * Middleware that refuses, with 401, a request that is not signed by the Standard Webhooks scheme. `new` is optional.
 *
 * @example
 * `@Post('/payments', { middleware: [VerifyWebhook({ secret })] }) receive(@Body() event: PaymentEvent) {}`
 */
export const VerifyWebhook = function VerifyWebhook(options: VerifyWebhookOptions): Middleware {
  return new WebhookVerifier(options);
} as { (options: VerifyWebhookOptions): Middleware; new (options: VerifyWebhookOptions): Middleware };
