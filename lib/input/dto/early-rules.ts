import { detailsOf, messageOf } from './messages';
import { exempted, mayBeAbsent } from './presence';
import type { Field } from './shape';
import { isBuiltIn, type Rule } from './validator-metadata';
import type { Walk } from './walk';

function isUnconditional({ metadata }: Rule): boolean {
  return !metadata.each && !metadata.validateIf;
}

/** Refuses a list that is over its `@ArrayMaxSize` before any item is built, and says whether it did. */
export function refuseOversize(list: unknown[], field: Field, instance: object, walk: Walk): boolean {
  const rule = field.rules.find((each) => each.name === 'arrayMaxSize' && isUnconditional(each));
  if (!rule || list.length <= rule.metadata.constraints[0]) return false;
  // A transform may shorten the list, and a condition may exempt it.
  if (field.transformer?.transforms.length || field.conditions.some((each) => exempted(each) === 'some')) return false;
  const { constraints } = rule.metadata;
  const args = {
    targetName: instance.constructor.name,
    property: field.property,
    object: instance,
    value: list,
    constraints,
  };
  walk.refuseWith(instance, field, rule.name, messageOf(rule, rule.shared(), args, field.name), detailsOf(rule));
  return true;
}

/** Whether empty text can only mean that an optional field was not filled in. `@IsNotEmpty` asks for a refusal. */
export function blankMeansAbsent({ rules, conditions, property }: Field): boolean {
  if (!mayBeAbsent(conditions) || rules.some(({ name }) => name === 'isNotEmpty')) return false;
  return rules.some((rule) => {
    const args = { targetName: '', property, object: {}, value: '', constraints: rule.metadata.constraints };
    return isBuiltIn(rule) && isUnconditional(rule) && !rule.shared().validate('', args);
  });
}
