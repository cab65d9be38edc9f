import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { ignore, isPlain, isRecord } from '../../support';

/** An everyday address in ASCII: dotted words, an at sign, labels with inner hyphens, and a top level of letters. */
const EVERYDAY_EMAIL = /^[\w%+-]+(?:\.[\w%+-]+)*@(?:[a-zA-Z\d]+(?:-+[a-zA-Z\d]+)*\.)+[a-zA-Z]{2,}$/;
/** No part of an address this short can pass its own limit, which is 63 for a label and 64 before the at sign. */
const SHORT_EMAIL = 64;
/** A line of a stack trace. Source maps put the library's files in `node_modules/src`. */
const LIBRARY_RULE = /node_modules[\\/](class-validator[\\/]\w+|src)[\\/]decorator[\\/]string[\\/]/;

function isEverydayEmail(value: unknown): boolean {
  return typeof value === 'string' && value.length <= SHORT_EMAIL && EVERYDAY_EMAIL.test(value);
}

function hasNoOptions(options: unknown): boolean {
  return options === undefined || (isRecord(options) && isPlain(options) && Object.keys(options).length === 0);
}

/**
 * An app may give a stricter rule of its own the name of a built-in one, and the library records nothing that tells them
 * apart. So this looks at whose code reads the constraints. Where the stack does not show that, as in a bundle, it says no.
 */
function runsOnlyLibraryCode(validator: ValidatorConstraintInterface): boolean {
  const trace: { stack?: unknown } = {};
  const stop = (): never => {
    Error.captureStackTrace(trace, stop);
    throw new Error('This call only shows whose rule it is.');
  };
  try {
    const args = Object.defineProperty({}, 'constraints', { get: stop }) as ValidationArguments;
    // An app's rule may return a promise, whose failure must not end the process.
    Promise.resolve(validator.validate('', args)).catch(ignore);
  } catch {
    // The trace has what is needed.
  }
  const [, reader = '', , outermost = ''] = String(trace.stack).split('\n');
  // Between the two is only the class in which the library wraps each rule.
  return LIBRARY_RULE.test(reader) && outermost.includes(runsOnlyLibraryCode.name);
}

/** Accepts everyday addresses without `@IsEmail`, which is a quarter of a sign-up request's cost, and asks it about all others. */
export function withEmailShortcut(
  name: string,
  constraints: readonly unknown[] | undefined,
  validator: ValidatorConstraintInterface,
): ValidatorConstraintInterface {
  if (name !== 'isEmail' || !hasNoOptions(constraints?.[0]) || !runsOnlyLibraryCode(validator)) return validator;
  return {
    validate: (value, args) => isEverydayEmail(value) || validator.validate(value, args),
    defaultMessage: (args) => validator.defaultMessage?.(args) ?? '',
  };
}
