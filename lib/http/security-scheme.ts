/** An OpenAPI Security Scheme Object. */
export type SecurityScheme = { description?: string } & (
  | { type: 'http'; scheme: string; bearerFormat?: string }
  | { type: 'apiKey'; in: 'header' | 'query' | 'cookie'; name: string }
  | { type: 'oauth2'; flows: object }
  | { type: 'openIdConnect'; openIdConnectUrl: string }
  | { type: 'mutualTLS' }
);

/** Names of OpenAPI security schemes, each with the scopes that it needs. */
export type SecurityRequirement = Readonly<Record<string, readonly string[]>>;

/** A document gives it the cookie name of the route's `Sessions`. */
export const SESSION_SCHEME = { type: 'apiKey', in: 'cookie', name: 'session' } as const satisfies SecurityScheme;
