export { Webhook, type WebhookOptions } from './declaration';
export { WebhookError, type WebhookFailureReason } from './error';
export type { FailedWebhook } from './failed';
export type { WebhookSenderOptions } from './options';
export { type WebhookReceipt, WebhookSender, type WebhookTarget } from './sender';
export { generateWebhookSecret } from './signature';
export { VerifyWebhook, type VerifyWebhookOptions } from './verify';
