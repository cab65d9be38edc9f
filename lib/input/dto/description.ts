import { badOption, misconfigured } from '../../errors';
import { refuseStandardDecorator } from '../../injection/reflection';
import { Records } from '../../routing/metadata';
import { type AbstractClass, checkOptionNames, type Class, defined, isClass, isRecord } from '../../support';

/** What OpenAPI says of a DTO or a field. */
export interface DescribeOptions {
  /** What it means, for a reader of the document. It may be Markdown. */
  description?: string;
  /** A value as it stands in a request or an answer. */
  example?: unknown;
  /** Tells readers to stop using it. It goes on working. */
  deprecated?: boolean;
  /** A JSON Schema. One that gives a type replaces the generated schema; other keywords are added to it. */
  schema?: Record<string, unknown>;
}

export const descriptions = new Records<DescribeOptions>();

/**
 * Documents a DTO, or one of its fields, in OpenAPI. It checks nothing, and does not let a request set the field.
 *
 * @example
 * `@Describe({ description: 'Shown in lists', example: 'Buy milk' }) @IsString() title!: string;`
 */
export function Describe(options: DescribeOptions): (target: object, property?: string | symbol) => void {
  checkOptionNames('@Describe', options, ['description', 'example', 'deprecated', 'schema']);
  const { schema = {} } = options;
  if (!isRecord(schema) || '~standard' in schema)
    throw badOption(
      "@Describe: schema must be a JSON Schema, such as { type: 'string' }. Give a Zod schema to @Schema.",
    );
  return (target, property) => {
    refuseStandardDecorator('Describe', property);
    const isOnClass = typeof target === 'function';
    if (isOnClass && property !== undefined)
      throw misconfigured(
        'FW_BAD_DECORATOR',
        `@Describe is on ${String(property)}. Put it on a field that is not static.`,
      );
    const type = (isOnClass ? target : target.constructor) as AbstractClass;
    descriptions.add(type, property as string | undefined, defined(options));
  };
}

/** A subclass adds to what its parent says of a field. What is said of a class is for that class alone. */
export function descriptionOf(type: AbstractClass, property?: string): DescribeOptions {
  return Object.assign(
    {},
    ...(property === undefined ? descriptions.own(type) : descriptions.inherited(type, property)),
  );
}

export function isDescribed(type: unknown): type is Class {
  return isClass(type) && (descriptions.members(type).length > 0 || descriptions.own(type).length > 0);
}
