interface Tokens {
  secretSync(): string;
  create(secret: string): string;
  verify(secret: string, token: string): boolean;
}

let loaded: Tokens | undefined;

function tokens(): Tokens {
  loaded ??= new (require('@fastify/csrf') as new () => Tokens)();
  return loaded;
}

/** Each token is salted anew, so a compressed page gives nothing away. Without a secret, `keep` gets a new one. */
export function makeToken(secret: string | undefined, keep: (secret: string) => void): string {
  if (secret !== undefined) return tokens().create(secret);
  const made = tokens().secretSync();
  keep(made);
  return tokens().create(made);
}

export function isValidToken(secret: string, token: string): boolean {
  return tokens().verify(secret, token);
}
