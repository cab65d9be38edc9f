import type { WebhookFailureReason } from './error';

/** A queued delivery that will not be tried again unless `retry` asks for it. */
export interface FailedWebhook {
  /** Its `webhook-id`. */
  id: string;
  name: string;
  /** Undefined if the job could not be read. */
  url: string | undefined;
  reason: WebhookFailureReason;
  /** The receiver's, if it answered the last attempt. */
  status: number | undefined;
  message: string;
  attempts: number;
  failedAt: Date;
}
