import { SignInThrottle, type SignInThrottleOptions } from '../auth/sign-in-throttle';
import { badOption } from '../errors';
import type { MiddlewareEntry } from '../routing/contracts';
import { checkFunction, checkOptionNames, checkWhole, type Class, defined } from '../support';
import type { User } from '../users/user';
import type { RefreshBackend, SignInBackend, TokenUser } from './backends';
import { Families, type RotationOptions } from './families';
import type { SigningKey } from './keys';
import { checkOwnClaims } from './own-claims';
import { TOKEN_OPTIONS, type TokenOptions } from './token-options';
import { Tokens } from './tokens';

/** What `settings.simpleJwt` holds. */
export interface SimpleJwtSettings<U extends TokenUser = User> extends TokenOptions {
  /**
   * A random secret, of at least 32 bytes for `HS256`, or a private PEM key. Of a list, the first signs and all verify.
   */
  signingKey: SigningKey;
  /** Serves as both backends. Left out, the `Users` that the app provides. */
  users?: SignInBackend & RefreshBackend;
  /** Checks the email and password at sign-in, in place of `users`. */
  backend?: SignInBackend;
  /** Finds the user of a refresh token, in place of `users`. */
  refreshBackend?: RefreshBackend;
  /** In seconds; five minutes by default. */
  accessTokenLifetime?: number;
  /** In seconds; one day by default. */
  refreshTokenLifetime?: number;
  /** `access_token` by default. */
  accessTokenName?: string;
  /** `refresh_token` by default. */
  refreshTokenName?: string;
  /** Limits wrong passwords. Give a `SignInThrottle` to share its counts with a form. */
  throttle?: boolean | SignInThrottleOptions | SignInThrottle;
  /** More claims for each access token. Anyone who has the token can read them. */
  claims?(user: U): Readonly<Record<string, unknown>>;
  /** Each refresh token works once, and gives the next. A second use ends all that stem from its sign-in. */
  rotateRefreshTokens?: boolean | RotationOptions;
}

/** How `SimpleJwt` signs tokens, whom it gives them to, and where its routes are. */
export interface SimpleJwtOptions<U extends TokenUser = User> extends Omit<
  SimpleJwtSettings<U>,
  'backend' | 'refreshBackend'
> {
  /** `/auth` by default. */
  path?: string;
  /** A class gets its dependencies by constructor. */
  backend?: SignInBackend | Class<SignInBackend>;
  /** Finds the user of a refresh token, in place of `users`. A class gets its dependencies by constructor. */
  refreshBackend?: RefreshBackend | Class<RefreshBackend>;
  /** For the two routes, such as a `RateLimit`. */
  middleware?: readonly MiddlewareEntry[];
  /** False leaves the two routes out of OpenAPI. */
  includeInSchema?: boolean;
}

export const DEFAULTS = {
  accessTokenLifetime: 5 * 60,
  refreshTokenLifetime: 24 * 60 * 60,
  accessTokenName: 'access_token',
  refreshTokenName: 'refresh_token',
};

/** What OpenAPI shows of the options. */
export type Described = Pick<Config, 'accessTokenName' | 'refreshTokenName'> & Partial<Config>;

/** The options once they are checked. `owner` names where they were given. */
export type Config = typeof DEFAULTS & {
  owner: string;
  tokens: Tokens;
  throttle: SignInThrottle | undefined;
  families: Families | undefined;
  accessTokenFor(user: TokenUser): string;
};

const SETTINGS = [
  'signingKey',
  'users',
  'backend',
  'refreshBackend',
  'throttle',
  'claims',
  'rotateRefreshTokens',
  ...TOKEN_OPTIONS,
  ...Object.keys(DEFAULTS),
];

function throttleOf({ throttle = false }: SimpleJwtOptions<TokenUser>): SignInThrottle | undefined {
  if (throttle === false) return undefined;
  if (throttle instanceof SignInThrottle) return throttle;
  return new SignInThrottle(throttle === true ? {} : throttle);
}

function familiesOf(owner: string, { rotateRefreshTokens = false }: SimpleJwtOptions<TokenUser>): Families | undefined {
  if (rotateRefreshTokens === false) return undefined;
  return new Families(owner, rotateRefreshTokens === true ? {} : rotateRefreshTokens);
}

export function readConfig(
  owner: string,
  options: SimpleJwtOptions<TokenUser>,
  alsoKnown: readonly string[] = [],
): Config {
  checkOptionNames(owner, options, [...SETTINGS, ...alsoKnown]);
  const refuse = (problem: string): Error => badOption(`${owner}: ${problem}.`);
  const { accessTokenLifetime, refreshTokenLifetime, accessTokenName, refreshTokenName } = options;
  const given = defined({ accessTokenLifetime, refreshTokenLifetime, accessTokenName, refreshTokenName });
  const values = { ...DEFAULTS, ...given } as typeof DEFAULTS;
  checkWhole(owner, 'accessTokenLifetime', accessTokenLifetime);
  checkWhole(owner, 'refreshTokenLifetime', refreshTokenLifetime);
  for (const name of ['accessTokenName', 'refreshTokenName'] as const) {
    if (typeof values[name] !== 'string' || values[name] === '') throw refuse(`${name} must be a name`);
  }
  if (values.accessTokenName === values.refreshTokenName) throw refuse('the two tokens need different names');
  const { claims } = options;
  if (claims !== undefined) checkFunction(owner, 'claims', claims);
  const tokens = new Tokens(owner, options.signingKey, options);
  tokens.checkCanSign();
  const accessTokenFor = (user: TokenUser): string =>
    tokens.issue('access', user, values.accessTokenLifetime, claims && checkOwnClaims(owner, claims(user)));
  return {
    ...values,
    owner,
    tokens,
    accessTokenFor,
    throttle: throttleOf(options),
    families: familiesOf(owner, options),
  };
}
