import { IsNotEmpty, IsString, MaxLength, ValidateBy, type ValidationOptions } from 'class-validator';
import { isStorable } from './sql';

function allOf(...rules: PropertyDecorator[]): PropertyDecorator {
  return (target, key) => rules.forEach((rule) => rule(target, key));
}

/** Its message is a default one, so that a missing field still fails as `required` alone. */
export function rule(
  name: string,
  message: string,
  validate: (value: unknown) => boolean,
  options?: ValidationOptions,
): PropertyDecorator {
  return ValidateBy({ name, validator: { validate, defaultMessage: () => message } }, options);
}

/** A string that the database gives back unchanged. */
export function Text(maxLength: number, options?: ValidationOptions): PropertyDecorator {
  return allOf(
    IsString(options),
    MaxLength(maxLength, options),
    rule('isStorable', 'must not contain NUL or a lone surrogate', isStorable, options),
  );
}

/** `Text` with more in it than white space. */
export function Filled(maxLength: number, options?: ValidationOptions): PropertyDecorator {
  return allOf(
    Text(maxLength, options),
    IsNotEmpty(options),
    rule('isNotBlank', "can't be blank", (value) => typeof value !== 'string' || value.trim() !== '', options),
  );
}

/** `Filled`, without line breaks or other control characters. */
export function Line(maxLength: number, options?: ValidationOptions): PropertyDecorator {
  // `Text` already refuses NUL.
  const isLine = (value: unknown) => typeof value !== 'string' || !/(?!\0)\p{Cc}/u.test(value);
  return allOf(
    Filled(maxLength, options),
    rule('isLine', 'must be one line, without control characters', isLine, options),
  );
}
