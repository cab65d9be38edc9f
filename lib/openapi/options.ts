import { badOption } from '../errors';
import type { SecurityScheme } from '../http/security-scheme';
import type { JsonSchema } from '../input/standard-schema';
import { checkOptionNames } from '../support';

export interface OpenApiOptions {
  title?: string;
  version?: string;
  summary?: string;
  description?: string;
  termsOfService?: string;
  contact?: { name?: string; url?: string; email?: string };
  license?: { name: string; identifier?: string; url?: string };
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
  openapi: string;
  info: { title: string; version: string };
  servers?: OpenApiOptions['servers'];
  tags?: OpenApiOptions['tags'];
  paths: Record<string, Record<string, Operation>>;
  webhooks?: Record<string, Record<string, Operation>>;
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
