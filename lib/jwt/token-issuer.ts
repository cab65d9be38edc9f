import { AuthenticationError } from '../auth/backend';
import { isActive } from '../auth/verdict';
import { badOption } from '../errors';
import type { Context } from '../http/context';
import { isClass } from '../support';
import type { RefreshBackend, SignInBackend, TokenUser } from './backends';
import { textsOf } from './bodies';
import { type Member, newId, successorOf } from './families';
import type { Config, SimpleJwtSettings } from './options';
import { hasCurrentStamp } from './tokens';

export type Backends = Pick<SimpleJwtSettings, 'users' | 'backend' | 'refreshBackend'>;

const BAD_REFRESH_TOKEN = 'The refresh token is not valid.';

function refusal(detail: string): AuthenticationError {
  return new AuthenticationError(detail, { headers: { 'www-authenticate': 'Bearer' } });
}

function checkBackend(owner: string, name: string, backend: unknown, method: string, token: string): void {
  if (typeof Reflect.get(Object(backend), method) === 'function') return;
  const cure = isClass(backend)
    ? `Give an object, or list { provide: ${token}, useClass: ${backend.name} } in providers.`
    : `Give users or ${name}, or list Users in providers.`;
  throw badOption(`${owner} needs a ${name} with ${method}().\n${cure}`);
}

/** Trades credentials for tokens. */
export class TokenIssuer {
  readonly #config: Config;
  readonly #backend: SignInBackend;
  readonly #refreshBackend: RefreshBackend;

  /** What the options give goes before what the app provides. */
  constructor(config: Config, given: Backends, provided: Backends) {
    const backend = given.backend ?? given.users ?? provided.backend ?? provided.users;
    const alsoRefreshes = backend && 'findById' in Object(backend) ? (backend as unknown as RefreshBackend) : undefined;
    const refreshBackend =
      given.refreshBackend ?? given.users ?? provided.refreshBackend ?? alsoRefreshes ?? provided.users;
    checkBackend(config.owner, 'backend', backend, 'authenticate', 'SignInBackend');
    // Without it, nothing could end a refresh token.
    checkBackend(config.owner, 'refreshBackend', refreshBackend, 'findById', 'RefreshBackend');
    this.#config = config;
    this.#backend = backend!;
    this.#refreshBackend = refreshBackend!;
  }

  async onStart(): Promise<void> {
    await Promise.all([this.#config.throttle?.onStart(), this.#config.families?.start()]);
  }

  onStop(): void {
    this.#config.throttle?.onStop();
    this.#config.families?.stop();
  }

  async signIn(body: unknown, ctx: Context): Promise<Record<string, string>> {
    const { throttle, families, refreshTokenLifetime } = this.#config;
    const [email, password] = textsOf(body, ['email', 'password']);
    const check = (): ReturnType<SignInBackend['authenticate']> => this.#backend.authenticate(email, password, ctx);
    const user = await (throttle ? throttle.attempt(ctx, email, check) : check());
    if (!isActive(user)) throw refusal('The email or password is wrong.');
    if (!families) return this.#bothTokens(user);

    const first = { family: newId(), jti: newId(), exp: Math.floor(Date.now() / 1000) + refreshTokenLifetime };
    const answer = this.#bothTokens(user, first);
    await families.begin(first, ctx);
    return answer;
  }

  async refresh(body: unknown, ctx: Context): Promise<Record<string, string>> {
    const { tokens, families, accessTokenFor, accessTokenName, refreshTokenName } = this.#config;
    const [token] = textsOf(body, [refreshTokenName]);
    const claims = tokens.read('refresh', token, ctx);
    const user = claims && (await this.#refreshBackend.findById(claims.sub, ctx));
    if (!claims || !isActive(user) || !hasCurrentStamp(claims, user)) throw refusal(BAD_REFRESH_TOKEN);
    if (!families) return { [accessTokenName]: accessTokenFor(user) };

    const next = successorOf(claims);
    // Made first, so that a failure in the app's `claims` does not use the token up.
    const answer = this.#bothTokens(user, next);
    if (!(await families.rotate(claims, next, ctx))) throw refusal(BAD_REFRESH_TOKEN);
    return answer;
  }

  #bothTokens(user: TokenUser, member?: Member): Record<string, string> {
    const { tokens, accessTokenFor, accessTokenName, refreshTokenName, refreshTokenLifetime } = this.#config;
    return {
      [accessTokenName]: accessTokenFor(user),
      [refreshTokenName]: tokens.issue('refresh', user, refreshTokenLifetime, member),
    };
  }
}
