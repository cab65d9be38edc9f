import type { WebhookFailureReason } from './error';

/** A queued delivery that will not be tried again unless `retry` asks for it. */
export interface FailedWebhook {
  /** Its `webhook-id`. */
  id: string;
  /** The event's, such as `order.paid`. */
  name: string;
  /** Undefined if the job could not be read. */
  url: string | undefined;
  /** The kind of its last failure. */
  reason: WebhookFailureReason;
  /** The receiver's, if it answered the last attempt. */
  status: number | undefined;
  /** What went wrong, in words for a person. */
  message: string;
  /** How many were made. */
  attempts: number;
  /** When it was given up. */
  failedAt: Date;
}
