import { badOption } from '../errors';
import type { SecurityScheme } from '../http/security-scheme';
import type { JsonSchema } from '../input/standard-schema';
import { checkOptionNames } from '../support';

/** What the OpenAPI document says of the API as a whole, and where it is served. */
export interface OpenApiOptions {
  /** The name of the API; `API` by default. */
  title?: string;
  /** That of your API, not of OpenAPI; `0.0.0` by default. */
  version?: string;
  /** What the API is for, in one line. */
  summary?: string;
  /** The document's introduction. It may be Markdown. */
  description?: string;
  /** The URL of the terms. */
  termsOfService?: string;
  /** Whom to ask about the API. */
  contact?: { name?: string; url?: string; email?: string };
  /** That of the API. Give either an SPDX `identifier` or a `url`. */
  license?: { name: string; identifier?: string; url?: string };
  /** The base URLs at which clients reach the API. */
  servers?: readonly { url: string; description?: string }[];
  /** Descriptions for the routes' tags, in the order to show them. */
  tags?: readonly { name: string; description?: string }[];
  /** For the `security` option to name, beside those of the built-in guards. */
  securitySchemes?: Readonly<Record<string, SecurityScheme>>;
  /** Where the document is served; `/openapi.json` by default. */
  path?: string;
  /** Where Swagger UI is served; `/docs/swagger` by default, and false for nowhere. */
  swaggerPath?: string | false;
}

export type Operation = Record<string, unknown>;

/** An OpenAPI 3.1 document. */
export interface OpenApiDocument {
  /** The version of the specification that it follows. */
  openapi: string;
  /** The title, version and other details from the `openapi` option. */
  info: { title: string; version: string };
  /** As in the `openapi` option. */
  servers?: OpenApiOptions['servers'];
  /** As in the `openapi` option. */
  tags?: OpenApiOptions['tags'];
  /** The operations, by path and then by lower-case method. */
  paths: Record<string, Record<string, Operation>>;
  /** The events that the app sends, by name and then by lower-case method. */
  webhooks?: Record<string, Record<string, Operation>>;
  /** The schemas and security schemes that operations refer to, by name. */
  components: { schemas: Record<string, JsonSchema>; securitySchemes: Record<string, SecurityScheme> };
}

export const INFO_FIELDS = [
  'title',
  'version',
  'summary',
  'description',
  'termsOfService',
  'contact',
  'license',
] as const;

export function checkOpenApiOptions(options: OpenApiOptions | false | undefined): void {
  if (options === undefined || options === false) return;
  checkOptionNames('openapi', options, [...INFO_FIELDS, 'servers', 'tags', 'securitySchemes', 'path', 'swaggerPath']);
  const notText = (['title', 'version', 'path'] as const).find((name) => typeof (options[name] ?? '') !== 'string');
  if (notText) throw badOption(`openapi: ${notText} must be a string.`);
}
