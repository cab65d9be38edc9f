import { isRecord } from '../http/class';
import { misconfigured } from '../http/exceptions';
import { Injectable } from '../injection/decorators';
import { SETTINGS } from '../injection/tokens';
import type { RouteEntry } from '../routing/route-group';
import { Exchange } from './exchange';
import { DEFAULTS, readConfig, type SimpleJwtSettings } from './options';
import { optional, ProvidedBackends, tokenController } from './routes';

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

function exchangeOf({ values }: JwtSettings, provided: ProvidedBackends): Exchange {
  return new Exchange(readConfig('settings.simpleJwt', values), values, provided);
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
    { provide: Exchange, useFactory: exchangeOf, inject: [JwtSettings, ProvidedBackends] },
  ]),
];
