import { isDeepStrictEqual } from 'node:util';
import type { AbstractClass } from '../../support';
import { exempted, exemption } from '../dto/presence';
import {
  isBuiltIn,
  type PropertyValidation,
  recordValidation,
  type Rule,
  type ValidationMetadata,
} from '../dto/validator-metadata';
import type { Source } from './source';

function isSame(first: ValidationMetadata, second: ValidationMetadata): boolean {
  return isDeepStrictEqual({ ...first, target: undefined }, { ...second, target: undefined });
}

/** class-validator makes a class for each use of one of its own rules. */
function isSameRule(first: Rule, second: Rule): boolean {
  const constraintCls = isBuiltIn(first) ? first.metadata.constraintCls : second.metadata.constraintCls;
  return isSame(first.metadata, { ...second.metadata, constraintCls });
}

/** A field that several classes declare is exempt from its rules only where it is in all of them. */
function sharedConditions(all: readonly PropertyValidation[], property: string): ValidationMetadata[] {
  const holdsInAll = (test: (condition: ValidationMetadata) => boolean): boolean =>
    all.every(({ conditions }) => conditions.some(test));
  const shared = all[0]?.conditions.filter((first) => holdsInAll((other) => isSame(first, other))) ?? [];
  if (shared.length > 0 || all.length < 2) return shared;
  const kinds = (['absent', 'null'] as const).filter((kind) =>
    holdsInAll((each) => !each.groups?.length && [kind, 'both'].includes(exempted(each))),
  );
  return kinds.map((kind) => exemption(kind, property));
}

/** Gives a field the class-validator rules of every source that has it. */
export function copyValidation(
  target: AbstractClass,
  property: string,
  sources: readonly Source[],
  isPartial: boolean,
): void {
  // Any decorator would let a request set the field.
  if (!sources.some(({ inputs }) => inputs.has(property))) return;
  const all = sources.flatMap(({ validation }) => validation.get(property) ?? []);
  const rules: Rule[] = [];
  for (const each of all) rules.push(...each.rules.filter((rule) => !rules.some((known) => isSameRule(known, rule))));
  recordValidation(target, {
    rules,
    conditions: [...(isPartial ? [exemption('absent', property)] : []), ...sharedConditions(all, property)],
    allowances: all.flatMap(({ allowances }) => allowances),
    nested: all.findLast(({ nested }) => nested)?.nested,
  });
}
