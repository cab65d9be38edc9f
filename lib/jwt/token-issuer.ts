import { AuthenticationError } from '../auth/backend';
import { isActive } from '../auth/verdict';
import { badOption } from '../errors';
import type { Context } from '../http/context';
import { isClass } from '../support';
import type { RefreshBackend, SignInBackend } from './backends';
import { textsOf } from './bodies';
import type { Config, SimpleJwtSettings } from './options';
import { hasCurrentStamp } from './tokens';

export type Backends = Pick<SimpleJwtSettings, 'users' | 'backend' | 'refreshBackend'>;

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
    await this.#config.throttle?.onStart();
  }

  onStop(): void {
    this.#config.throttle?.onStop();
  }

  async signIn(body: unknown, ctx: Context): Promise<Record<string, string>> {
    const { tokens, accessTokenName, accessTokenLifetime, refreshTokenName, refreshTokenLifetime } = this.#config;
    const [email, password] = textsOf(body, ['email', 'password']);
    const { throttle } = this.#config;
    const check = (): ReturnType<SignInBackend['authenticate']> => this.#backend.authenticate(email, password, ctx);
    const user = await (throttle ? throttle.attempt(ctx, email, check) : check());
    if (!isActive(user)) throw refusal('The email or password is wrong.');
    return {
      [accessTokenName]: tokens.issue('access', user, accessTokenLifetime),
      [refreshTokenName]: tokens.issue('refresh', user, refreshTokenLifetime),
    };
  }

  async refresh(body: unknown, ctx: Context): Promise<Record<string, string>> {
    const { tokens, accessTokenName, accessTokenLifetime, refreshTokenName } = this.#config;
    const [token] = textsOf(body, [refreshTokenName]);
    const claims = tokens.read('refresh', token);
    const user = claims && (await this.#refreshBackend.findById(claims.sub, ctx));
    if (!claims || !isActive(user) || !hasCurrentStamp(claims, user)) throw refusal('The refresh token is not valid.');
    return { [accessTokenName]: tokens.issue('access', user, accessTokenLifetime) };
  }
}
