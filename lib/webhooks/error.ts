export const REASONS = [
  'url',
  'address',
  'connection',
  'timeout',
  'status',
  'gone',
  'closed',
  'queue',
  'format',
] as const;

/**
 * Why a delivery failed. `gone` is a 410, `status` any other answer but 2xx, and `address` a host that is not allowed.
 */
export type WebhookFailureReason = (typeof REASONS)[number];

/** Why one attempt failed. `problem` holds no secret, and no more of the URL than its host. */
export interface Failure {
  reason: WebhookFailureReason;
  problem: string;
  status?: number;
  retryAfterMs?: number;
}

/**
 * A webhook was not delivered, or the queue could not be reached. Uncaught in a handler, it is a 500.
 *
 * @example
 * if (error instanceof WebhookError && error.reason === 'gone') await endpoints.disable(endpoint);
 */
export class WebhookError extends Error {
  /** Tells it from other errors in a log. */
  override readonly name = 'WebhookError';
  /** The kind of failure. Compare with it, rather than with the message. */
  readonly reason: WebhookFailureReason;
  /** The receiver's, if it answered the last attempt. */
  readonly status: number | undefined;
  /** How many were made; 0 if it failed before the first. */
  readonly attempts: number;
  /** The delivery's `webhook-id`, if it had come so far as to have one. */
  readonly id: string | undefined;

  constructor(
    message: string,
    details: { reason: WebhookFailureReason; status?: number; attempts?: number; id?: string },
  ) {
    super(message);
    this.reason = details.reason;
    this.status = details.status;
    this.attempts = details.attempts ?? 0;
    this.id = details.id;
  }
}

export function undelivered(
  { name, id }: { name: string; id?: string },
  { reason, problem, status }: Failure,
  attempts: number,
): WebhookError {
  const tried = attempts > 1 ? ` in ${attempts} attempts` : '';
  const message = `The webhook '${name}' was not delivered${tried}: ${problem}.`;
  return new WebhookError(message, { reason, status, attempts, id });
}
