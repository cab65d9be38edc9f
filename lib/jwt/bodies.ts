// Every body here is an object of strings. Their names are options, which settings give only after the routes are
// built; so the schemas describe, and `textsOf` checks.
import { type InputFailure, RequestValidationError } from '../errors';
import type { StandardSchema } from '../input/standard-schema';
import { isRecord } from '../support';

export function describeTexts(...names: string[]): StandardSchema {
  const describe = (): object => ({
    type: 'object',
    properties: Object.fromEntries(names.map((name) => [name, { type: 'string' }])),
    required: names,
  });
  const standard = {
    version: 1 as const,
    vendor: 'flintwork',
    validate: (value: unknown) => ({ value }),
    jsonSchema: { input: describe, output: describe },
  };
  return { '~standard': standard };
}

/** The members with these names, or the 400 that a DTO would give. */
export function textsOf<const Names extends readonly string[]>(
  body: unknown,
  names: Names,
): { [N in keyof Names]: string } {
  const failures: InputFailure[] = [];
  const values = names.map((name) => {
    const value = isRecord(body) && Object.hasOwn(body, name) ? body[name] : undefined;
    const loc = ['body', name];
    if (value === undefined) failures.push({ loc, type: 'required', msg: `${name} is required` });
    else if (typeof value !== 'string') failures.push({ loc, type: 'isString', msg: `${name} must be a string` });
    return value;
  });
  if (failures.length > 0) throw new RequestValidationError(failures);
  return values as { [N in keyof Names]: string };
}
