import { ignore, type Logger } from '../support';
import { decoratorsOf } from './plugin-host';

/** What the plugin asks of a session, which is to hold one secret. */
interface SecretHolder {
  get(): string | undefined;
  set?(key: string, secret: string): void;
}

interface TokenRequest {
  session: SecretHolder;
  token: string;
  log: Logger;
}

interface CsrfProtection {
  generateCsrf(this: { request: { session: SecretHolder } }): string;
  csrfProtection(request: TokenRequest, reply: { send(): void }, pass: () => void): void;
}

let loaded: CsrfProtection | undefined;

function plugin(): CsrfProtection {
  loaded ??= decoratorsOf<CsrfProtection>(require('@fastify/csrf-protection'), {
    sessionPlugin: '@fastify/secure-session',
    getToken: ({ token }: TokenRequest) => token,
    logLevel: 'debug',
  });
  return loaded;
}

/** Each token is salted anew, so a compressed page gives nothing away. Without a secret, `keep` gets a new one. */
export function makeToken(secret: string | undefined, keep: (secret: string) => void): string {
  return plugin().generateCsrf.call({ request: { session: { get: () => secret, set: (_, made) => keep(made) } } });
}

export function isValidToken(secret: string, token: string, log: Logger): boolean {
  let passed = false;
  plugin().csrfProtection({ session: { get: () => secret }, token, log }, { send: ignore }, () => {
    passed = true;
  });
  return passed;
}
