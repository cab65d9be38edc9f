import { isDeepStrictEqual } from 'node:util';
import { type ClassTransformOptions, TransformationType } from 'class-transformer';
import { isObject } from './class-rules';
import type { PropertyRules } from './transformer-metadata';

type Members = Record<PropertyKey, unknown>;
type Transform = PropertyRules['transforms'][number];

/** What a transform did with one value. */
interface Trial {
  result: unknown;
  failure: { error: unknown } | undefined;
  readsValue: boolean;
  /** The other members that it read from the row. */
  readsOthers: PropertyKey[];
}

type Run = (value: unknown) => Trial;

const MEMBER = Symbol('member');
const WITH_EVERY_MEMBER = new Proxy({}, { get: () => MEMBER });

function tryTransform(
  transform: Transform,
  value: unknown,
  key: string,
  row: Members,
  options: ClassTransformOptions,
): Trial {
  const trial: Trial = { result: undefined, failure: undefined, readsValue: false, readsOthers: [] };
  const readValue = (): unknown => {
    trial.readsValue = true;
    return value;
  };
  const readMember = (_: object, name: PropertyKey): unknown => {
    if (name === key) return readValue();
    trial.readsOthers.push(name);
    const member = row[name];
    return typeof member === 'function' ? member.bind(row) : member;
  };
  try {
    trial.result = transform({
      get value() {
        return readValue();
      },
      key,
      // The target is a copy, because a proxy may not give another value for a frozen member.
      obj: new Proxy({ ...row }, { get: readMember }),
      type: TransformationType.CLASS_TO_PLAIN,
      options,
    });
  } catch (error) {
    trial.failure = { error };
  }
  return trial;
}

function isNothing(value: unknown): boolean {
  return value === null || value === undefined;
}

/** Whether the transform takes something from the row or the value that is gone, so that it must have run before. */
function lacksSource(value: unknown, trial: Trial, run: Run, row: Members): boolean {
  if (!trial.readsValue) return trial.readsOthers.some((name) => !(name in row));
  return !isObject(value) && isNothing(trial.result) && run(WITH_EVERY_MEMBER).result === MEMBER;
}

/** Whether the transform parses input, as `value === 'true'` does, and the value is parsed already. */
function isParsed(value: unknown, trial: Trial, run: Run): boolean {
  if (!trial.readsValue || trial.readsOthers.length > 0 || typeof trial.result !== typeof value) return false;
  if (typeof value === 'boolean') return run(!value).result === trial.result;
  return Array.isArray(value) && isDeepStrictEqual(run(String(value)).result, value);
}

function differsOnlyInForm(value: unknown, text: string): boolean {
  return !isObject(value) && String(value).trim().toLowerCase() === text.trim().toLowerCase();
}

/** Whether the result hides something, and would be the same had the transform run before. */
function isMask(value: unknown, { result, readsValue, readsOthers }: Trial, run: Run): boolean {
  if (!readsValue && readsOthers.length === 0) return true;
  const isText = typeof result === 'string' && !differsOnlyInForm(value, result);
  if (!isText && !isNothing(result) && !(isObject(result) && isObject(value))) return false;
  const again = run(result);
  return !again.failure && isDeepStrictEqual(again.result, result);
}

/** Whether the transform's result cannot spoil a finished value. */
function isSafe(value: unknown, trial: Trial, run: Run, row: Members, filtered: boolean): boolean {
  if (lacksSource(value, trial, run, row) && (value !== undefined || !filtered)) return false;
  return filtered ? !isParsed(value, trial, run) : isMask(value, trial, run);
}

/** A mask that is written for text must also cover a column that comes as a number. */
function maskedAsText(value: unknown, run: Run): string | undefined {
  if (typeof value !== 'number' && typeof value !== 'bigint') return undefined;
  const asText = run(String(value));
  return typeof asText.result === 'string' && isMask(value, asText, run) ? asText.result : undefined;
}

/** What `transformDeclared` gives if the value must be sent as it is, although the transform would not leave it so. */
export const SKIPPED = Symbol('skipped');

/**
 * Runs a transform that reaches a row only through the class that its route declares. The row may be raw or in its final
 * shape, and the transform may be meant for input, so its result is used only where it cannot spoil a finished value.
 * With `filtered`, the app has promised raw rows, so conversions apply as well as masks.
 */
export function transformDeclared(
  transform: Transform,
  value: unknown,
  key: string,
  row: Members,
  filtered: boolean,
  options: ClassTransformOptions,
): unknown {
  const run: Run = (given) => tryTransform(transform, given, key, row, options);
  const trial = run(value);
  if (trial.failure) {
    if (filtered && trial.readsValue && typeof value === 'string') throw trial.failure.error;
    return maskedAsText(value, run) ?? SKIPPED;
  }
  if (isSafe(value, trial, run, row, filtered)) return trial.result;
  return isDeepStrictEqual(trial.result, value) ? value : SKIPPED;
}
