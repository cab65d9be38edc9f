import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { ignore, isThenable } from '../../support';
import type { Failures, Loc } from '../failures';
import { blamesValue } from './faults';
import { detailsOf, messageOf } from './messages';
import type { Field } from './shape';
import type { Rule } from './validator-metadata';
import type { Walk } from './walk';

/** Gives a rule's validator, once the app has started. */
export type ValidatorSource = (rule: Rule) => () => ValidatorConstraintInterface;

/** `missing` means that the field is absent and the rule has no message of the user's own. */
export type Problem = 'missing' | 'no list' | undefined;

export function entriesOf(value: unknown): Iterable<[string | number, unknown]> | undefined {
  if (Array.isArray(value) || value instanceof Map) return value.entries();
  return value instanceof Set ? [...value].entries() : undefined;
}

/** The verdict of a validator that threw. */
export function blame(error: unknown): false {
  if (blamesValue(error)) return false;
  throw error;
}

/** One rule on one field. */
export class RuleCheck {
  readonly rule: Rule;
  readonly targetName: string;
  /** Also becomes true once the validator has returned a promise. */
  isAsync: boolean;
  readonly #field: Field;
  readonly #find: () => ValidatorConstraintInterface;
  #validator: ValidatorConstraintInterface | undefined;

  constructor(rule: Rule, field: Field, targetName: string, source: ValidatorSource) {
    this.rule = rule;
    this.isAsync = rule.isAsync;
    this.targetName = targetName;
    this.#field = field;
    this.#find = source(rule);
  }

  get validator(): ValidatorConstraintInterface {
    this.#validator ??= this.#find();
    return this.#validator;
  }

  /** The walk's path ends in the field. `hasFailed` is whether another of its rules has refused the value. */
  run(object: object, value: unknown, walk: Walk, hasFailed: boolean): Problem {
    if (hasFailed && this.isAsync) return undefined;
    const { each, constraints, validateIf, message } = this.rule.metadata;
    if (validateIf && !validateIf(object, value)) return undefined;
    const args = { targetName: this.targetName, property: this.#field.property, object, value, constraints };
    if (!each || value === undefined) {
      const verdict = this.#ask(value, args);
      if (!verdict && value === undefined && !message) return 'missing';
      if (verdict !== true) this.conclude(verdict, args, [...walk.path], walk.failures, hasFailed);
      return undefined;
    }
    const entries = entriesOf(value);
    if (!entries) return 'no list';
    for (const [key, item] of entries) {
      if (walk.failures.full || (hasFailed && this.isAsync)) break;
      const verdict = this.#ask(item, args);
      if (verdict !== true) this.conclude(verdict, args, [...walk.path, key], walk.failures, hasFailed);
    }
    return undefined;
  }

  /** Reports the verdict if it is a failure, now or when it comes. */
  conclude(verdict: unknown, args: ValidationArguments, loc: Loc, failures: Failures, hasFailed = false): void {
    if (isThenable(verdict)) {
      this.isAsync = true;
      if (hasFailed) verdict.then(undefined, ignore);
      else failures.wait(verdict.then(undefined, blame).then((later) => this.conclude(later, args, loc, failures)));
    } else if (!verdict) {
      const message = messageOf(this.rule, this.validator, args, this.#field.name);
      failures.add(loc, this.rule.name, message, detailsOf(this.rule));
    }
  }

  #ask(value: unknown, args: ValidationArguments): unknown {
    const { validator } = this;
    try {
      return validator.validate(value, args);
    } catch (error) {
      return blame(error);
    }
  }
}
