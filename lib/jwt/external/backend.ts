import type { Authenticated, AuthenticationBackend } from '../../auth/backend';
import { credentialsOf } from '../../auth/credentials';
import { isActive } from '../../auth/verdict';
import type { Context } from '../../http/context';
import type { SecurityScheme } from '../../http/security-scheme';
import type { RequestUser } from '../../http/user';
import { keepsMethods, TRAITS, type Traits } from '../../pipeline/traits';
import type { MaybePromise } from '../../support';
import { invalidToken } from '../jwt-backend';
import { type ExternalJwtBackendOptions, tokensOf } from './options';
import { discoveryUrlOf } from './published-keys';
import type { ExternalClaims, ExternalTokens } from './tokens';

function subjectOf({ sub, name }: ExternalClaims): RequestUser | undefined {
  // An app's own tokens often have a row's number there.
  if (!(typeof sub === 'string' ? sub !== '' : Number.isFinite(sub))) return undefined;
  return { id: sub, displayName: typeof name === 'string' ? name : String(sub), isAuthenticated: true };
}

function statedScopes({ scope, scp }: ExternalClaims): string[] {
  const stated = scope ?? scp;
  const names: unknown = typeof stated === 'string' ? stated.split(' ') : stated;
  return Array.isArray(names) ? names.filter((name) => typeof name === 'string' && name !== '') : [];
}

/**
 * Accepts the access tokens of an identity provider, and puts their claims in `ctx.auth`.
 *
 * @example
 * new Authentication({ backend: new ExternalJwtBackend({ issuer: 'https://id.example.com', audience: 'orders' }) })
 */
export class ExternalJwtBackend implements AuthenticationBackend {
  readonly challenge: string = 'Bearer';
  readonly securityScheme: SecurityScheme;
  readonly #options: ExternalJwtBackendOptions;
  readonly #tokens: ExternalTokens;

  constructor(options: ExternalJwtBackendOptions) {
    this.#tokens = tokensOf(options);
    this.#options = { ...options };
    const discovers = options.key === undefined && options.jwksUri === undefined;
    this.securityScheme = discovers
      ? { type: 'openIdConnect', openIdConnectUrl: discoveryUrlOf(options.issuer!).href }
      : { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' };
  }

  /** @internal */
  get [TRAITS](): Traits {
    return keepsMethods(this, ExternalJwtBackend) ? { credentialsIn: 'authorization' } : {};
  }

  authenticate(ctx: Context): MaybePromise<Authenticated | undefined> {
    const token = credentialsOf(ctx, 'bearer');
    return token === undefined ? undefined : this.#holderOf(token, ctx);
  }

  async #holderOf(token: string, ctx: Context): Promise<Authenticated> {
    const { user: findUser = subjectOf, scopes = statedScopes } = this.#options;
    const claims = await this.#tokens.read(token, ctx.log);
    const user = claims && (await findUser(claims, ctx));
    if (!claims || !user || !isActive<object>(user)) throw invalidToken(this.challenge);
    return { user, scopes: await scopes(claims), claims };
  }
}
