import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { type Class, isRecord } from '../../http/class';
import { misconfigured } from '../../http/exceptions';
import { isThenable } from '../../http/maybe-async';
import type { Failures, Loc } from '../failures';
import { checkSchema } from '../standard-schema';
import { buildInstance } from './build';
import { blamesValue } from './faults';
import { messageOf } from './messages';
import { type Field, isDto, shapeOf } from './shape';
import type { Rule } from './validator-metadata';
import { type Mode, Walk } from './walk';

/** Gives a rule's validator, once the app has started. */
export type ValidatorSource = (rule: Rule) => () => ValidatorConstraintInterface;

type Members = Record<string, unknown>;
type Check = (instance: Members, walk: Walk) => void;
/** `missing` means that the field is absent and the rule has no message of the user's own. */
type RuleCheck = (instance: Members, value: unknown, walk: Walk) => 'missing' | 'no list' | undefined;

function entriesOf(value: unknown): Iterable<[string | number, unknown]> | undefined {
  if (Array.isArray(value) || value instanceof Map) return value.entries();
  return value instanceof Set ? [...value].entries() : undefined;
}

function compileRule(rule: Rule, field: Field, targetName: string, source: ValidatorSource): RuleCheck {
  const { each, constraints, validateIf, message } = rule.metadata;
  const find = source(rule);
  let validator: ValidatorConstraintInterface | undefined;

  const blame = (error: unknown): false => {
    if (blamesValue(error)) return false;
    throw error;
  };
  const report = (loc: Loc, args: ValidationArguments, failures: Failures): void =>
    failures.add(loc, rule.name, messageOf(rule, validator!, args, field.name));

  /** False only for a failure that is known at once. */
  const holds = (value: unknown, args: ValidationArguments, walk: Walk): boolean => {
    let verdict: unknown;
    try {
      verdict = (validator ??= find()).validate(value, args);
    } catch (error) {
      return blame(error);
    }
    if (!isThenable(verdict)) return Boolean(verdict);
    const loc = [...walk.path];
    walk.failures.wait(verdict.then(undefined, blame).then((valid) => valid || report(loc, args, walk.failures)));
    return true;
  };

  return (object, value, walk) => {
    if (validateIf && !validateIf(object, value)) return undefined;
    const args = { targetName, property: field.property, object, value, constraints };
    if (!each || value === undefined) {
      if (holds(value, args, walk)) return undefined;
      return value === undefined && !message ? 'missing' : void report(walk.path, args, walk.failures);
    }
    const entries = entriesOf(value);
    if (!entries) return 'no list';
    for (const [key, item] of entries) {
      if (walk.failures.full) break;
      walk.path.push(key);
      if (!holds(item, args, walk)) report(walk.path, args, walk.failures);
      walk.path.pop();
    }
    return undefined;
  };
}

/** Compiles DTO classes into checks, each once. */
export class Checkers {
  readonly #source: ValidatorSource;
  readonly #checks = new Map<unknown, Check[]>();

  constructor(source: ValidatorSource = (rule) => rule.shared) {
    this.#source = source;
  }

  /** Gives a function from parsed input to an instance, which is valid only if it adds no failure. */
  compile(type: Class): (input: unknown, mode: Mode, loc: Loc, failures: Failures) => unknown {
    const checks = this.#checksOf(type);
    const shape = shapeOf(type);
    return (input, mode, loc, failures) => {
      if (!isRecord(input)) return failures.add(loc, 'object', `${loc.join('.')} must be an object`);
      const walk = new Walk(failures, mode, loc);
      const instance = buildInstance(shape, input, walk);
      for (const check of checks) check(instance, walk);
      return instance;
    };
  }

  #checksOf(type: Class): Check[] {
    let checks = this.#checks.get(type);
    if (checks) return checks;
    // Stored before it is filled, so that a class can contain itself.
    this.#checks.set(type, (checks = []));
    for (const field of shapeOf(type).fields) checks.push(this.#compileField(field, type));
    return checks;
  }

  #compileField(field: Field, owner: Class): Check {
    const { name, property, schema, declared, list } = field;
    const conditions = field.conditions.map(
      ({ constraints }) => constraints[0] as (object: object, value: unknown) => boolean,
    );
    const rules = field.rules.map((rule) => compileRule(rule, field, owner.name, this.#source));
    const nested = this.#compileNested(field, owner);

    const check: Check = (instance, walk) => {
      const value = instance[property];
      for (const condition of conditions) if (!condition(instance, value)) return;
      const before = walk.failures.list.length;
      let problem: ReturnType<RuleCheck>;
      for (const rule of rules) problem = rule(instance, value, walk) ?? problem;
      if (value === undefined && field.nested) problem = 'missing';
      if (problem === 'no list') walk.fail('array', `${name} must be a list`);
      else if (problem && walk.failures.list.length === before) walk.fail('required', `${name} is required`);
      // Rules such as @IsNotEmpty hold for any type, and an object must not reach code that was promised a string.
      const isUnjudged = value !== undefined && value !== null && walk.failures.list.length === before && field.open;
      if (isUnjudged && declared && !declared.is(value)) walk.fail(declared.name, `${name} must be a ${declared.name}`);
      else if (isUnjudged && list && !schema && !entriesOf(value)) walk.fail('array', `${name} must be a list`);
      if (value !== undefined) nested?.(value, walk);
      if (!schema) return;
      const keep = (output: unknown): unknown => output === undefined || (instance[property] = output);
      const output = checkSchema(schema, value, [...walk.path], walk.failures);
      if (isThenable(output)) walk.failures.wait(output.then(keep));
      else keep(output);
    };

    return (instance, walk) => {
      if (walk.failures.full || walk.isRefused(instance, field)) return;
      const depth = walk.path.push(name);
      try {
        check(instance, walk);
      } catch (error) {
        if (!blamesValue(error)) throw error;
        walk.path.length = depth;
        walk.fail('invalid', `${name} is not valid`);
      }
      walk.path.pop();
    };
  }

  #compileNested(field: Field, owner: Class): ((value: unknown, walk: Walk) => void) | undefined {
    if (field.nested && !field.dto && !field.dynamic) {
      throw misconfigured(
        'FW_TYPE_UNKNOWN',
        `${owner.name}.${field.property} has @ValidateNested, but no class with validators to check it by.\n` +
          'Add @Type(() => ItsClass) from class-transformer, and decorators to the fields of that class.',
      );
    }
    if (!field.dto && !field.dynamic) return undefined;
    const subTypes = field.transformer?.type?.options?.discriminator?.subTypes ?? [];
    for (const type of [field.dto, ...subTypes.map(({ value }) => value)]) if (isDto(type)) this.#checksOf(type);

    const checkOne = (value: unknown, walk: Walk): void => {
      const type: unknown = isRecord(value) ? Object.getPrototypeOf(value)?.constructor : undefined;
      const checks = this.#checks.get(type) ?? (isDto(type) ? this.#checksOf(type) : undefined);
      if (checks) for (const check of checks) check(value as Members, walk);
      else if (field.nested) walk.fail('object', `${field.name} must be an object`);
    };
    if (!field.list) return checkOne;
    return (value, walk) => {
      const entries = entriesOf(value);
      if (!entries && field.nested) walk.fail('array', `${field.name} must be a list`);
      for (const [key, item] of entries ?? []) {
        walk.path.push(key);
        checkOne(item, walk);
        walk.path.pop();
      }
    };
  }
}
