import { badOption } from '../errors';
import type { TokenOptions } from './token-options';

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';

/** Who issues tokens and whom they are for. What is not set is neither written nor checked. */
export class Parties {
  readonly claims: { readonly iss?: string; readonly aud?: string | readonly string[] };
  readonly #audiences: readonly unknown[] | undefined;
  readonly #required: boolean;

  constructor(owner: string, { issuer, audience, requireIssuerAndAudience = true }: TokenOptions) {
    const audiences = audience === undefined ? undefined : [audience].flat();
    if (issuer !== undefined && !isName(issuer)) throw badOption(`${owner}: issuer must be a name, such as a URL.`);
    if (audiences && (audiences.length === 0 || !audiences.every(isName)))
      throw badOption(`${owner}: audience must be a name, or a list of names.`);
    if (typeof requireIssuerAndAudience !== 'boolean')
      throw badOption(`${owner}: requireIssuerAndAudience must be true or false.`);
    this.claims = { iss: issuer, aud: typeof audience === 'string' ? audience : audiences };
    this.#audiences = audiences;
    this.#required = requireIssuerAndAudience;
  }

  accept({ iss, aud }: { iss?: unknown; aud?: unknown }): boolean {
    return this.#acceptIssuer(iss) && this.#acceptAudience(aud);
  }

  #acceptIssuer(iss: unknown): boolean {
    if (this.claims.iss === undefined) return true;
    return iss === undefined ? !this.#required : iss === this.claims.iss;
  }

  #acceptAudience(aud: unknown): boolean {
    const ours = this.#audiences;
    if (ours === undefined) return true;
    if (aud === undefined) return !this.#required;
    return Array.isArray(aud) ? aud.some((each) => ours.includes(each)) : ours.includes(aud);
  }
}
