export { ApiKeyAuth, type ApiKeyAuthOptions } from './api-key-auth';
export { Authentication, type AuthenticationOptions } from './authentication';
export { type Authenticated, type AuthenticationBackend, AuthenticationError } from './backend';
export { BasicAuthBackend, type BasicAuthOptions, BasicUser } from './basic-auth';
export { BearerAuth, type BearerAuthOptions } from './bearer-auth';
export { safeEqual } from './credentials';
export { Requires, type RequiresOptions } from './requires';
export { SignInThrottle, type SignInThrottleOptions } from './sign-in-throttle';
export { TooManyAttempts } from './too-many-attempts';
