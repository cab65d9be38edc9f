import { misconfigured } from '../../errors';
import { Records } from '../../routing/metadata';
import type { AbstractClass } from '../../support';
import { isStandardSchema, type StandardSchema } from '../standard-schema';

export const fieldSchemas = new Records<StandardSchema>();

/**
 * Checks one field of a DTO with a Standard Schema, whose output becomes the field's value.
 *
 * @example
 * `@Schema(z.array(z.string()).max(5)) tags!: string[];`
 */
export function Schema(schema: StandardSchema): PropertyDecorator {
  return (target, property) => {
    const owner = `${target.constructor.name}.${String(property)}`;
    if (!isStandardSchema(schema))
      throw misconfigured(
        'FW_BAD_DTO',
        `@Schema on ${owner} got no Standard Schema.\nGive it one from Zod, Valibot or ArkType.`,
      );
    fieldSchemas.add(target.constructor as AbstractClass, property as string, schema);
  };
}
