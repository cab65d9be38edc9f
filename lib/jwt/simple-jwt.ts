import type { BaseApp } from '../app/base-app';
import type { Extension } from '../app/options';
import { badOption } from '../errors';
import type { Provider } from '../injection/provider';
import { Include, type RouteEntry } from '../routing/include';
import { isClass } from '../support';
import type { User } from '../users/user';
import type { TokenUser } from './backends';
import { newId } from './families';
import { type Config, readConfig, type SimpleJwtOptions } from './options';
import { ProvidedBackends, tokenController } from './routes';
import { type Backends, TokenIssuer } from './token-issuer';

/** As a provider, a class gets its dependencies, and an object starts and stops with the app. */
function providerOf(name: string, backend: unknown): Provider & { provide: symbol } {
  const provide = Symbol(name);
  return isClass(backend) ? { provide, useClass: backend } : { provide, useValue: backend };
}

function routesOf(config: Config, options: SimpleJwtOptions<TokenUser>): RouteEntry {
  const { path = '/auth', middleware, includeInSchema } = options;
  if (typeof path !== 'string') throw badOption("SimpleJwt: path must be a path, such as '/auth'.");
  if (includeInSchema !== undefined && typeof includeInSchema !== 'boolean')
    throw badOption('SimpleJwt: includeInSchema must be true or false.');
  const given = (['users', 'backend', 'refreshBackend'] as const).map((name) => providerOf(name, options[name]));
  const issuer: Provider = {
    provide: TokenIssuer,
    inject: [ProvidedBackends, ...given.map(({ provide }) => provide)],
    useFactory: (
      provided: Backends,
      users: Backends['users'],
      backend: Backends['backend'],
      refreshBackend: Backends['refreshBackend'],
    ) => new TokenIssuer(config, { users, backend, refreshBackend }, provided),
  };
  return Include(path, { routes: [tokenController(config, [...given, issuer])], middleware, includeInSchema });
}

/**
 * Issues tokens. As an extension, it adds `POST signin` and `POST refresh-access`.
 *
 * @example
 * new App({ extensions: [new SimpleJwt({ path: '/auth', signingKey, users })] });
 */
export class SimpleJwt<U extends TokenUser = User> implements Extension {
  readonly #config: Config;
  readonly #routes: RouteEntry;

  constructor(options: SimpleJwtOptions<U>) {
    this.#config = readConfig('SimpleJwt', options, ['path', 'middleware', 'includeInSchema']);
    this.#routes = routesOf(this.#config, options);
  }

  /** Adds the token routes. The app calls it for each of its `extensions`. */
  extend(app: BaseApp): void {
    app.addRoute(this.#routes);
  }

  /** For a user whom the caller has checked, such as one who has just signed up. */
  accessTokenFor(user: TokenUser): string {
    return this.#config.accessTokenFor(user);
  }

  /** For a user whom the caller has checked. The client trades it for access tokens at `refresh-access`. */
  refreshTokenFor(user: TokenUser): string {
    const { tokens, refreshTokenLifetime, families } = this.#config;
    // Its family begins at its first use. The id keeps it apart from another of the same second.
    return tokens.issue('refresh', user, refreshTokenLifetime, families && { jti: newId() });
  }

  /** Signs one device out: ends every refresh token that stems from the same sign-in. False for an invalid token. */
  async endRefreshFamily(refreshToken: string): Promise<boolean> {
    const { tokens, families } = this.#config;
    if (!families) throw badOption('SimpleJwt: endRefreshFamily needs the option rotateRefreshTokens.');
    const claims = typeof refreshToken === 'string' ? tokens.read('refresh', refreshToken) : undefined;
    if (claims) await families.end(claims);
    return claims !== undefined;
  }
}
