import type { Class } from '../support';

export type ScalarType =
  StringConstructor | NumberConstructor | BooleanConstructor | DateConstructor | BigIntConstructor;

/** Rules for one value from a path, query, header or cookie. In a list, they hold for each item. */
export interface ValueRules {
  /** Gives undefined for a missing value, which is otherwise a 400. */
  optional?: boolean;
  /** Stands in for a missing value, and so makes it optional. */
  default?: unknown;
  /** For a type that reflection cannot see. `[Number]` is a list. */
  type?: ScalarType | readonly [ScalarType];
  /** Refuses a number that has a fraction. */
  integer?: boolean;
  /** The smallest number allowed. */
  min?: number | bigint;
  /** The largest number allowed. */
  max?: number | bigint;
  /** The fewest characters that a string may have. */
  minLength?: number;
  /** The most characters that a string may have. */
  maxLength?: number;
  /** A string must match it. Without `^` and `$`, a match anywhere will do. */
  pattern?: RegExp | string;
  /** The allowed values: a list, or a TypeScript enum. */
  enum?: readonly (string | number)[] | Readonly<Record<string, string | number>>;
  /** Explains the parameter in OpenAPI. */
  description?: string;
}

export const VALUE_RULES = [
  'optional',
  'default',
  'type',
  'integer',
  'min',
  'max',
  'minLength',
  'maxLength',
  'pattern',
  'enum',
  'description',
];

/** How a DTO is checked, with those that are nested in it. */
export interface DtoRules {
  /** Refuses a field that the DTO does not take, which is otherwise dropped. */
  strict?: boolean;
  /** Runs the rules of these validation groups, and those that have no group. Without it, every rule runs. */
  groups?: readonly string[];
}

/** How `@Query` checks the whole query as a DTO. */
export interface QueryRules extends DtoRules {
  /** For a class that reflection cannot see, as in a generic controller. */
  type?: Class<unknown>;
}

export const QUERY_RULES = ['type', 'strict', 'groups'];

/** How `@Body` reads and checks the body. */
export interface BodyRules extends DtoRules {
  /** Accepts a request without a body. */
  optional?: boolean;
  /** For a type that reflection cannot see. `[Dto]` is a list. */
  type?: Class | readonly [Class];
  /** Gives the parsed body as it came. */
  unchecked?: boolean;
  /** Explains the body in OpenAPI. */
  description?: string;
}

export const BODY_RULES = ['optional', 'type', 'unchecked', 'description', 'strict', 'groups'];

/** Which files `@Upload` accepts. */
export interface UploadRules {
  /** Accepts a request without the file, which is otherwise a 400. */
  optional?: boolean;
  /** For a type that reflection cannot see. `[UploadedFile]` is a list. */
  type?: object;
  /** Bytes in each file. The `upload` limit holds as well. */
  maxSize?: number;
  /** Allowed media types, such as `image/png` or `image/*`. It is the client that states a file's type. */
  mediaTypes?: readonly string[];
  /** Explains the file in OpenAPI. */
  description?: string;
}

export const UPLOAD_RULES = ['optional', 'type', 'maxSize', 'mediaTypes', 'description'];
