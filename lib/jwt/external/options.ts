import { badOption } from '../../errors';
import type { Context } from '../../http/context';
import type { RequestUser } from '../../http/user';
import { checkFunction, checkOptionNames, type MaybePromise } from '../../support';
import { type JwtAlgorithm, PAIR_ALGORITHMS, type SigningKey } from '../keys';
import { Parties } from '../parties';
import { isSecure } from './fetch-json';
import { fixedKeys } from './key-source';
import { PublishedKeys } from './published-keys';
import { type ExternalClaims, ExternalTokens } from './tokens';

/** Whose tokens `ExternalJwtBackend` accepts, where it finds their keys, and which user each stands for. */
export interface ExternalJwtBackendOptions {
  /** Exactly as tokens have it in `iss`. Without `key`, it is required, and is the provider's HTTPS address. */
  issuer?: string;
  /** A token must name at least one of these in `aud`. Without `key`, it is required. */
  audience?: string | readonly string[];
  /** Where the provider publishes its keys. Left out, OpenID discovery finds that. */
  jwksUri?: string;
  /** A fixed secret or PEM public key, or a list of them, in place of published keys. It needs `algorithms`. */
  key?: SigningKey;
  /** For published keys, all but the symmetric ones by default. */
  algorithms?: readonly JwtAlgorithm[];
  /** Looks the user up, and gives nothing to refuse. By default, the user's id is `sub`. */
  user?(claims: ExternalClaims, ctx: Context): MaybePromise<RequestUser | false | null | undefined>;
  /** What `@Requires` may ask for. By default, the claim `scope` or `scp`. */
  scopes?(claims: ExternalClaims): MaybePromise<readonly string[]>;
}

const OWNER = 'ExternalJwtBackend';

function refuse(problem: string): never {
  throw badOption(`${OWNER}: ${problem}.`);
}

function secureUrl(name: string, address: unknown): URL {
  const url = typeof address === 'string' && URL.canParse(address) ? new URL(address) : undefined;
  return url && isSecure(url) ? url : refuse(`${name} must be an https: URL, or an http: one on loopback`);
}

function publishedKeysOf(options: ExternalJwtBackendOptions): PublishedKeys {
  const { issuer, audience, jwksUri, algorithms = PAIR_ALGORITHMS } = options;
  secureUrl('issuer', issuer);
  if (audience === undefined) refuse('audience is required, or a token for any other API would be accepted');
  const other = algorithms.find((each) => !PAIR_ALGORITHMS.includes(each));
  if (other !== undefined) refuse(`published keys cannot have ${other}. Use any of: ${PAIR_ALGORITHMS.join(', ')}`);
  return new PublishedKeys(issuer!, jwksUri === undefined ? undefined : secureUrl('jwksUri', jwksUri), algorithms);
}

/** Checks the options, and gives the reader of the tokens that they describe. */
export function tokensOf(options: ExternalJwtBackendOptions): ExternalTokens {
  checkOptionNames(OWNER, options, ['issuer', 'audience', 'jwksUri', 'key', 'algorithms', 'user', 'scopes']);
  const { issuer, audience, jwksUri, key, algorithms } = options;
  for (const name of ['user', 'scopes'] as const) {
    if (options[name] !== undefined) checkFunction(OWNER, name, options[name]);
  }
  if (algorithms !== undefined && (!Array.isArray(algorithms) || algorithms.length === 0))
    refuse("algorithms must be a list, such as ['RS256']");
  const parties = new Parties(OWNER, { issuer, audience });
  if (key === undefined) {
    if (issuer === undefined) refuse('give issuer and audience, or key and algorithms');
    return new ExternalTokens(publishedKeysOf(options), algorithms ?? PAIR_ALGORITHMS, parties);
  }
  if (jwksUri !== undefined) refuse('give key or jwksUri, not both');
  if (algorithms === undefined) refuse("key needs algorithms, such as ['HS256']");
  return new ExternalTokens(fixedKeys(OWNER, key, algorithms), algorithms, parties);
}
