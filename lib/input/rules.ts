import type { Class } from '../support';

export type ScalarType =
  StringConstructor | NumberConstructor | BooleanConstructor | DateConstructor | BigIntConstructor;

/** Rules for one value from a path, query, header or cookie. In a list, they hold for each item. */
export interface ValueRules {
  optional?: boolean;
  default?: unknown;
  /** For a type that reflection cannot see. `[Number]` is a list. */
  type?: ScalarType | readonly [ScalarType];
  integer?: boolean;
  min?: number | bigint;
  max?: number | bigint;
  minLength?: number;
  maxLength?: number;
  pattern?: RegExp | string;
  /** The allowed values: a list, or a TypeScript enum. */
  enum?: readonly (string | number)[] | Readonly<Record<string, string | number>>;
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

export interface QueryRules extends DtoRules {
  /** For a class that reflection cannot see, as in a generic controller. */
  type?: Class<unknown>;
}

export const QUERY_RULES = ['type', 'strict', 'groups'];

export interface BodyRules extends DtoRules {
  optional?: boolean;
  /** For a type that reflection cannot see. `[Dto]` is a list. */
  type?: Class | readonly [Class];
  /** Gives the parsed body as it came. */
  unchecked?: boolean;
  description?: string;
}

export const BODY_RULES = ['optional', 'type', 'unchecked', 'description', 'strict', 'groups'];

export interface UploadRules {
  optional?: boolean;
  /** For a type that reflection cannot see. `[UploadedFile]` is a list. */
  type?: object;
  /** Bytes in each file. The `upload` limit holds as well. */
  maxSize?: number;
  /** Allowed media types, such as `image/png` or `image/*`. It is the client that states a file's type. */
  mediaTypes?: readonly string[];
  description?: string;
}

export const UPLOAD_RULES = ['optional', 'type', 'maxSize', 'mediaTypes', 'description'];
