import { misconfigured } from '../../errors';
import { refuseInputRulesInOtherCopy } from '../../output/transformer-metadata';
import { type Class, isRecord, isThenable } from '../../support';
import type { Failures, Loc } from '../failures';
import { checkSchema } from '../standard-schema';
import { buildInstance } from './build';
import { type Check, type FieldCheck, generateCheck } from './class-check';
import { blamesValue } from './faults';
import { detailsOfMissing } from './messages';
import { type Profile, USUAL_PROFILE } from './profile';
import { entriesOf, type Problem, RuleCheck, type ValidatorSource } from './rule-check';
import { type Field, isDto, shapeOf } from './shape';
import { isBuiltIn, type Rule } from './validator-metadata';
import { type Mode, Walk } from './walk';

/** A user's rule may turn out to be asynchronous, so it waits for the built-in ones. */
function turnOf(rule: Rule): number {
  if (rule.isAsync) return 2;
  return isBuiltIn(rule) ? 0 : 1;
}

/** Compiles DTO classes into checks, each once. */
export class Checkers {
  readonly #source: ValidatorSource;
  readonly #profile: Profile;
  readonly #checks = new Map<unknown, Check>();
  readonly #others = new Map<Profile, Checkers>();

  constructor(source: ValidatorSource = (rule) => rule.shared, profile = USUAL_PROFILE) {
    this.#source = source;
    this.#profile = profile;
  }

  /** The checkers that have the same validators, and this profile. */
  under(profile = USUAL_PROFILE): Checkers {
    if (profile === this.#profile) return this;
    if (!this.#others.has(profile)) this.#others.set(profile, new Checkers(this.#source, profile));
    return this.#others.get(profile)!;
  }

  /** Gives a function from parsed input to an instance, which is valid only if it adds no failure. */
  compile(type: Class): (input: unknown, mode: Mode, loc: Loc, failures: Failures) => unknown {
    const check = this.#checkOf(type);
    return (input, mode, loc, failures) => {
      if (!isRecord(input)) return failures.add(loc, 'object', `${loc.join('.')} must be an object`);
      const walk = new Walk(failures, mode, loc, this.#profile);
      const instance = buildInstance(type, input, walk);
      check(instance, walk);
      return instance;
    };
  }

  /** The same for a list of instances, which share one walk. */
  compileList(type: Class): (input: unknown[], mode: Mode, loc: Loc, failures: Failures) => unknown[] {
    const check = this.#checkOf(type);
    return (input, mode, loc, failures) => {
      const walk = new Walk(failures, mode, [...loc, 0], this.#profile);
      return input.map((item, index) => {
        if (failures.full) return undefined;
        walk.path[loc.length] = index;
        if (!isRecord(item)) return walk.fail('object', `${walk.path.join('.')} must be an object`);
        const instance = buildInstance(type, item, walk);
        check(instance, walk);
        return instance;
      });
    };
  }

  #checkOf(type: Class): Check {
    const known = this.#checks.get(type);
    if (known) return known;
    refuseInputRulesInOtherCopy(type);
    const fields: FieldCheck[] = [];
    let generated: Check | undefined;
    const check: Check = (instance, walk) => {
      generated ??= generateCheck(fields);
      generated(instance, walk);
    };
    // Stored before its fields are compiled, so that a class can contain itself.
    this.#checks.set(type, check);
    for (const field of shapeOf(type, 'in', this.#profile).fields) fields.push(this.#compileField(field, type));
    return check;
  }

  #compileField(field: Field, owner: Class): FieldCheck {
    const { name, property, schema, declared, list } = field;
    const conditions = field.conditions.map(
      ({ constraints }) => constraints[0] as (object: object, value: unknown) => boolean,
    );
    const ordered = [...field.rules].sort((a, b) => turnOf(a) - turnOf(b));
    const rules = ordered.map((rule) => new RuleCheck(rule, field, owner.name, this.#source));
    const nested = this.#compileNested(field, owner);
    const ofMissing = detailsOfMissing(field.rules);

    const check: Check = (instance, walk) => {
      const value = instance[property];
      for (const condition of conditions) if (!condition(instance, value)) return;
      const before = walk.failures.list.length;
      let problem: Problem;
      const isSent = value !== undefined && value !== null && field.open;
      const isMistyped = isSent && (declared ? !declared.is(value) : list && !schema && !entriesOf(value));
      for (const rule of rules) {
        const hasFailed =
          isMistyped || problem !== undefined || walk.failures.list.length > before || walk.failures.full;
        problem = rule.run(instance, value, walk, hasFailed) ?? problem;
      }
      if (value === undefined && field.nested) problem = 'missing';
      if (problem === 'no list') walk.fail('array', `${name} must be a list`);
      else if (problem && walk.failures.list.length === before) walk.fail('required', `${name} is required`, ofMissing);
      // Rules such as @IsNotEmpty hold for any type, and an object must not reach code that was promised a string.
      if (isMistyped && walk.failures.list.length === before)
        walk.fail(declared?.name ?? 'array', `${name} must be a ${declared?.name ?? 'list'}`);
      if (value !== undefined) nested?.(value, walk);
      if (!schema) return;
      const keep = (output: unknown): void => {
        if (output !== undefined) instance[property] = output;
      };
      const output = checkSchema(schema, value, [...walk.path], walk.failures);
      if (isThenable(output)) walk.failures.wait(output.then(keep));
      else keep(output);
    };

    const general: Check = (instance, walk) => {
      if (walk.failures.full || walk.isRefused(instance, field)) return;
      walk.path.push(name);
      const depth = walk.path.length;
      try {
        check(instance, walk);
      } catch (error) {
        if (!blamesValue(error)) throw error;
        walk.path.length = depth;
        walk.fail('invalid', `${name} is not valid`);
      }
      walk.path.pop();
    };
    return { field, rules, general };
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
    for (const { value: type } of subTypes) if (isDto(type)) this.#checkOf(type);
    const usual = field.dto && this.#checkOf(field.dto);

    const checkOne = (value: unknown, walk: Walk): void => {
      const type: unknown = isRecord(value) ? Object.getPrototypeOf(value)?.constructor : undefined;
      let check = type === field.dto ? usual : this.#checks.get(type);
      if (!check && isDto(type)) check = this.#checkOf(type);
      if (check) check(value as Record<string, unknown>, walk);
      else if (field.nested) walk.fail('object', `${field.name} must be an object`);
    };
    if (!field.list) return checkOne;
    const checkInRow = (index: number, item: unknown, walk: Walk): void => {
      walk.path.push(index);
      checkOne(item, walk);
      walk.path.pop();
    };
    const checkItem = (key: string | number, item: unknown, walk: Walk): void => {
      if (walk.failures.full) return;
      walk.path.push(key);
      if (field.hasRows && Array.isArray(item)) item.forEach((inner, index) => checkInRow(index, inner, walk));
      else checkOne(item, walk);
      walk.path.pop();
    };
    return (value, walk) => {
      if (Array.isArray(value)) {
        for (let index = 0; index < value.length; index++) checkItem(index, value[index], walk);
      } else if (value instanceof Map) {
        value.forEach((item, key) => checkItem(key, item, walk));
      } else if (value instanceof Set) {
        [...value].forEach((item, index) => checkItem(index, item, walk));
      } else if (field.nested) walk.fail('array', `${field.name} must be a list`);
    };
  }
}
