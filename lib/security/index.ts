export { Cors, type CorsOptions } from './cors';
export { RateLimit, type RateLimitOptions } from './rate-limit';
export { safeRedirect } from './safe-redirect';
export { SecurityHeaders, type SecurityHeadersOptions } from './security-headers';
