/** An OpenAPI Security Scheme Object. */
export type SecurityScheme = {
  /** Tells a reader of the document how to get the credentials. */
  description?: string;
} & (
  | {
      /** The kind of credentials, which decides the other members. */
      type: 'http';
      /** The word before the credentials in `Authorization`, such as `bearer` or `basic`. */
      scheme: string;
      /** A hint at what the token is, such as `JWT`. */
      bearerFormat?: string;
    }
  | {
      /** The kind of credentials, which decides the other members. */
      type: 'apiKey';
      /** The part of the request that carries the key. */
      in: 'header' | 'query' | 'cookie';
      /** That of the header, query parameter or cookie. */
      name: string;
    }
  | {
      /** The kind of credentials, which decides the other members. */
      type: 'oauth2';
      /** An OpenAPI OAuth Flows Object. */
      flows: object;
    }
  | {
      /** The kind of credentials, which decides the other members. */
      type: 'openIdConnect';
      /** Where the provider's discovery document is. */
      openIdConnectUrl: string;
    }
  | {
      /** The kind of credentials, which decides the other members. */
      type: 'mutualTLS';
    }
);

/** Names of OpenAPI security schemes, each with the scopes that it needs. */
export type SecurityRequirement = Readonly<Record<string, readonly string[]>>;

/** A document gives it the cookie name of the route's `Sessions`. */
export const SESSION_SCHEME = { type: 'apiKey', in: 'cookie', name: 'session' } as const satisfies SecurityScheme;
