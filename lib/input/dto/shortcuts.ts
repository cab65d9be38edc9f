import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { ignore, isPlain, isRecord } from '../../support';

/** True only for a value that the rule accepts. For any other, the rule itself is asked. */
type Shortcut = (value: unknown) => boolean;

/** An everyday address in ASCII: dotted words, an at sign, labels with inner hyphens, and a top level of letters. */
const EVERYDAY_EMAIL = /^[\w%+-]+(?:\.[\w%+-]+)*@(?:[a-zA-Z\d]+(?:-+[a-zA-Z\d]+)*\.)+[a-zA-Z]{2,}$/;
/** No part of an address this short can pass its own limit, which is 63 for a label and 64 before the at sign. */
const SHORT_EMAIL = 64;
/** Surrogates and variation selectors, which the library does not count as characters of their own. */
const UNCOUNTED = /[\uD800-\uDFFF]|\uFE0E|\uFE0F/;
/** A line of a stack trace. Source maps put the library's files in `node_modules/src`. */
const LIBRARY_RULE = /node_modules[\\/](class-validator[\\/]\w+|src)[\\/]decorator[\\/]string[\\/]/;

function isEverydayEmail(value: unknown): boolean {
  return typeof value === 'string' && value.length <= SHORT_EMAIL && EVERYDAY_EMAIL.test(value);
}

function lengthWithin(least: unknown, most: unknown = Infinity): Shortcut | undefined {
  if (typeof least !== 'number' || typeof most !== 'number') return undefined;
  return (value) => {
    if (typeof value !== 'string' || !(value.length >= least && value.length <= most)) return false;
    // Uncounted units can only make a text shorter.
    return least <= 0 || !UNCOUNTED.test(value);
  };
}

type Maker = (constraints: readonly unknown[]) => Shortcut | undefined;

/** By the name of a built-in rule. */
const SHORTCUTS = new Map<string, Maker>([
  ['isEmail', ([options]) => (hasNoOptions(options) ? isEverydayEmail : undefined)],
  ['isLength', ([least, most]) => lengthWithin(least, most)],
  ['minLength', ([least]) => lengthWithin(least)],
  ['maxLength', ([most]) => lengthWithin(0, most)],
]);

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

/** Spares the slowest of the common rules their work on everyday values. */
export function withShortcut(
  name: string,
  constraints: readonly unknown[] | undefined,
  validator: ValidatorConstraintInterface,
): ValidatorConstraintInterface {
  const accepts = SHORTCUTS.get(name)?.(constraints ?? []);
  if (!accepts || !runsOnlyLibraryCode(validator)) return validator;
  return {
    validate: (value, args) => accepts(value) || validator.validate(value, args),
    defaultMessage: (args) => validator.defaultMessage?.(args) ?? '',
  };
}
