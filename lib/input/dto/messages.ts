import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import type { RuleDetails } from '../failures';
import type { Rule } from './validator-metadata';

const PLACEHOLDER = /\$(property|target|value|constraint(\d+))/g;

function show(value: unknown): string {
  return Array.isArray(value) ? value.join(', ') : String(value);
}

/** A rule's message, with class-validator's `$property`, `$constraint1`, `$target` and `$value` filled in. */
export function messageOf(
  rule: Rule,
  validator: ValidatorConstraintInterface,
  args: ValidationArguments,
  name: string,
): string {
  const { message } = rule.metadata;
  const template = (typeof message === 'function' ? message(args) : message) || validator.defaultMessage?.(args);
  return (template || '$property is not valid').replace(PLACEHOLDER, (token, word, index) => {
    if (index) return show(args.constraints?.[index - 1]);
    if (word === 'value') return typeof args.value === 'object' ? token : String(args.value);
    return word === 'property' ? name : args.targetName;
  });
}

export function detailsOf({ metadata }: Rule): RuleDetails {
  return { args: metadata.constraints ?? [], context: metadata.context };
}

/** A missing field has one failure for all its rules, which stands for the rule that asks for a value. */
export function detailsOfMissing(rules: readonly Rule[]): RuleDetails | undefined {
  const rule = rules.find(({ name, metadata }) => ['isDefined', 'isNotEmpty'].includes(name) && metadata.context);
  return rule && detailsOf(rule);
}
