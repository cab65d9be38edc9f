import type * as ClassValidator from 'class-validator';
import type { ValidationMetadata } from 'class-validator/types/metadata/ValidationMetadata';
import { Records } from '../../routing/metadata';

/** The fields that `PartialType` has made optional. Each keeps the initial value that it lost, which may show its type. */
export const partialFields = new Records<{ initial: unknown }>();

const isNotNull = (_: object, value: unknown): boolean => value !== null;
const isPresent = (_: object, value: unknown): boolean => value !== undefined;

function validateIf(condition: typeof isNotNull): PropertyDecorator {
  return (require('class-validator') as typeof ClassValidator).ValidateIf(condition);
}

/** The field may be null, but must be there. `@IsOptional` allows both. */
export function Nullable(): PropertyDecorator {
  return validateIf(isNotNull);
}

/** The field may be left out, but not be null: what a PATCH usually wants. */
export function Omittable(): PropertyDecorator {
  return validateIf(isPresent);
}

/** What `@Nullable` or `@Omittable` would record. */
export function exemption(of: 'null' | 'absent', propertyName: string): ValidationMetadata {
  const constraints = [of === 'null' ? isNotNull : isPresent];
  return { type: 'conditionalValidation', propertyName, constraints, always: true } as ValidationMetadata;
}

/** Whether the field goes unchecked when it is absent, without a condition of the user's being asked. */
export function mayBeAbsent(conditions: readonly ValidationMetadata[]): boolean {
  const kinds = conditions.map(exempted);
  return !kinds.includes('some') && (kinds.includes('both') || kinds.includes('absent'));
}

/** Which values a condition exempts from the field's rules. `some` is for a user's own condition. */
export function exempted({ name, constraints }: ValidationMetadata): 'null' | 'absent' | 'both' | 'some' {
  if (name === 'isOptional') return 'both';
  if (constraints[0] === isNotNull) return 'null';
  return constraints[0] === isPresent ? 'absent' : 'some';
}
