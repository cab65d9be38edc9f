// Loaded first, so that the routes' decorators record their types.
import 'reflect-metadata';

export { RefreshBackend, SignInBackend, type TokenUser } from './backends';
export { ExternalJwtBackend } from './external/backend';
export type { ExternalJwtBackendOptions } from './external/options';
export type { ExternalClaims } from './external/tokens';
export type { RotationOptions } from './families';
export { JwtBackend, type JwtBackendOptions } from './jwt-backend';
export type { JwtAlgorithm, SigningKey } from './keys';
export { routePatterns } from './namespace';
export type { SimpleJwtOptions, SimpleJwtSettings } from './options';
export { SimpleJwt } from './simple-jwt';
export type { TokenOptions } from './token-options';
