import type { JwtAlgorithm } from './keys';

/** What the issuer of tokens and their readers must agree on, beside the key. */
export interface TokenOptions {
  /** `HS256` by default. No other is accepted than the one that is set. */
  algorithm?: JwtAlgorithm;
  /** Written as `iss`, and required of every token. */
  issuer?: string;
  /** Written as `aud`. A token must name at least one of these. */
  audience?: string | readonly string[];
  /** False also accepts a token that lacks `iss` or `aud`, while those from before these options expire. */
  requireIssuerAndAudience?: boolean;
}

export const TOKEN_OPTIONS = ['algorithm', 'issuer', 'audience', 'requireIssuerAndAudience'];
