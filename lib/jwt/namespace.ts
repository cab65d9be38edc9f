import { misconfigured } from '../errors';
import { Injectable } from '../injection/decorators';
import { SETTINGS } from '../injection/tokens';
import type { RouteEntry } from '../routing/include';
import { isRecord } from '../support';
import { DEFAULTS, readConfig, type SimpleJwtSettings } from './options';
import { optional, ProvidedBackends, tokenController } from './routes';
import { TokenIssuer } from './token-issuer';

@Injectable()
class JwtSettings {
  readonly values: SimpleJwtSettings;

  constructor(@optional(SETTINGS) settings?: { simpleJwt?: SimpleJwtSettings }) {
    if (!isRecord(settings?.simpleJwt)) {
      throw misconfigured(
        'FW_BAD_SETTINGS',
        "The routes of 'flintwork/jwt' need settings.simpleJwt.\nGive the app settings: { simpleJwt: { signingKey } }.",
      );
    }
    this.values = settings.simpleJwt;
  }
}

function issuerOf({ values }: JwtSettings, provided: ProvidedBackends): TokenIssuer {
  return new TokenIssuer(readConfig('settings.simpleJwt', values), values, provided);
}

/**
 * The routes, for an app whose settings have `simpleJwt`.
 *
 * @example
 * Include('/auth', { namespace: 'flintwork/jwt' })
 */
export const routePatterns: readonly RouteEntry[] = [
  tokenController(DEFAULTS, [
    JwtSettings,
    // As providers, these start and stop with the app.
    ...(['users', 'backend', 'refreshBackend'] as const).map((name) => ({
      provide: Symbol(name),
      useFactory: ({ values }: JwtSettings) => values[name],
      inject: [JwtSettings],
    })),
    { provide: TokenIssuer, useFactory: issuerOf, inject: [JwtSettings, ProvidedBackends] },
  ]),
];
