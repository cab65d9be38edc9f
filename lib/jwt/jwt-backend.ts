import { type Authenticated, type AuthenticationBackend, AuthenticationError } from '../auth/backend';
import { credentialsOf } from '../auth/credentials';
import { isActive } from '../auth/verdict';
import { badOption, withoutStack } from '../errors';
import type { Context } from '../http/context';
import type { SecurityScheme } from '../http/security-scheme';
import type { RequestUser } from '../http/user';
import { keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import { checkOptionNames, type MaybePromise } from '../support';
import type { User } from '../users/user';
import type { TokenUser } from './backends';
import type { SigningKey } from './keys';
import { TOKEN_OPTIONS, type TokenOptions } from './token-options';
import { hasCurrentStamp, Tokens } from './tokens';

/** How `JwtBackend` checks an access token, and finds its user. */
export interface JwtBackendOptions<U extends RequestUser & TokenUser = User> extends TokenOptions {
  /** Of a key pair, the public key is enough. */
  signingKey: SigningKey;
  /** A `Users`, or anything else that finds a user by the id in a token. */
  users: { findById(id: string, ctx: Context): MaybePromise<U | null | undefined> };
  /** The word before the token in `Authorization`. `Bearer` by default. */
  scheme?: string;
  /** What `@Requires` may ask of a user. None by default. */
  scopes?(user: U, claims: Readonly<Record<string, unknown>>): MaybePromise<readonly string[]>;
  /** False lets an access token outlive a change of password, until it expires. */
  checkSecurityStamp?: boolean;
}

function problemWith<U extends RequestUser & TokenUser>(options: JwtBackendOptions<U>): string | undefined {
  const { users, scheme = 'Bearer', scopes, checkSecurityStamp = true } = options;
  if (typeof users?.findById !== 'function') return 'users must be a Users, or an object with findById()';
  if (typeof scheme !== 'string' || !/^[\w-]+$/.test(scheme)) return "scheme must be one word, such as 'Token'";
  if (scopes !== undefined && typeof scopes !== 'function') return 'scopes must be a function of the user';
  if (typeof checkSecurityStamp !== 'boolean') return 'checkSecurityStamp must be true or false';
  return undefined;
}

/** RFC 6750, section 3.1: this tells a client to get a new token. */
export function invalidToken(challenge: string): AuthenticationError {
  const headers = { 'www-authenticate': `${challenge} error="invalid_token"` };
  return withoutStack(() => new AuthenticationError('The access token is not valid.', { headers }));
}

/**
 * Reads the access token in `Authorization`, loads its user, and puts its claims in `ctx.auth`.
 *
 * @example
 * new Authentication({ backend: new JwtBackend({ signingKey, users }) })
 */
export class JwtBackend<U extends RequestUser & TokenUser = User> implements AuthenticationBackend {
  readonly challenge: string;
  readonly securityScheme: SecurityScheme;
  readonly #options: JwtBackendOptions<U>;
  readonly #tokens: Tokens;
  readonly #scheme: string;

  constructor(options: JwtBackendOptions<U>) {
    checkOptionNames('JwtBackend', options, [
      'signingKey',
      'users',
      'scheme',
      'scopes',
      'checkSecurityStamp',
      ...TOKEN_OPTIONS,
    ]);
    const problem = problemWith(options);
    if (problem) throw badOption(`JwtBackend: ${problem}.`);
    this.#options = { ...options };
    this.#tokens = new Tokens('JwtBackend', options.signingKey, options);
    this.challenge = options.scheme ?? 'Bearer';
    this.#scheme = this.challenge.toLowerCase();
    // OpenAPI's type `http` is only for the schemes that IANA lists.
    this.securityScheme =
      this.#scheme === 'bearer'
        ? { type: 'http', scheme: 'bearer', bearerFormat: 'JWT' }
        : { type: 'apiKey', in: 'header', name: 'Authorization', description: `"${this.challenge} ", then a JWT.` };
  }

  /** @internal */
  get [TRAITS](): Traits {
    return keepsMethods(this, JwtBackend) ? { credentialsIn: 'authorization' } : {};
  }

  authenticate(ctx: Context): MaybePromise<Authenticated | undefined> {
    const token = this.tokenOf(ctx);
    return token === undefined ? undefined : this.#holderOf(token, ctx);
  }

  /** The token that the request carries, to hand back or pass on. Only `authenticate` checks it. */
  tokenOf(ctx: Context): string | undefined {
    return credentialsOf(ctx, this.#scheme);
  }

  async #holderOf(token: string, ctx: Context): Promise<Authenticated> {
    const { users, scopes, checkSecurityStamp = true } = this.#options;
    const claims = this.#tokens.read('access', token, ctx);
    const user = claims && (await users.findById(claims.sub, ctx));
    if (claims && isActive(user) && (!checkSecurityStamp || hasCurrentStamp(claims, user)))
      return { user, scopes: await scopes?.(user, claims), claims };
    throw invalidToken(this.challenge);
  }
}
