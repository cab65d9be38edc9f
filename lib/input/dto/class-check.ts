import { addToScope, generate, quote } from '../../support';
import { exempted, mayBeAbsent } from './presence';
import { blame, type RuleCheck } from './rule-check';
import { type Field, primitiveOf } from './shape';
import type { Walk } from './walk';

export type Check = (instance: Record<string, unknown>, walk: Walk) => void;

export interface FieldCheck {
  field: Field;
  rules: readonly RuleCheck[];
  /** Right for any value. */
  general: Check;
}

/** Whether a value of the field's own type needs nothing but each rule's verdict. */
function isPlain({ field, rules }: FieldCheck): boolean {
  const isUnconditional = field.conditions.every((condition) => exempted(condition) !== 'some');
  return (
    !field.nested && isUnconditional && rules.every(({ rule: { metadata } }) => !metadata.each && !metadata.validateIf)
  );
}

/** The second pass for one class. Call it once the app has started, since it takes the validators. */
export function generateCheck(checks: readonly FieldCheck[]): Check {
  const scope: Record<string, unknown> = { blame };
  const named = (value: unknown): string => addToScope(scope, value);

  const lines = checks.flatMap((check) => {
    const { field, rules } = check;
    const call = `${named(check.general)}(instance, walk);`;
    const general = mayBeAbsent(field.conditions)
      ? `{ if (instance[${quote(field.property)}] !== undefined) ${call} }`
      : call;
    const type = primitiveOf(field);
    if (!type || !isPlain(check)) return general;
    return [
      `value = instance[${quote(field.property)}];`,
      `if (typeof value !== '${type}' || walk.hasRefusals || walk.failures.full) ${general} else {`,
      'hasFailed = false;',
      ...rules.flatMap((each) => [
        `if (!hasFailed || !${named(each)}.isAsync) {`,
        `args = { targetName: ${named(each.targetName)}, property: ${quote(field.property)}, object: instance, value, constraints: ${named(each.rule.metadata.constraints)} };`,
        `try { verdict = ${named(each.validator)}.validate(value, args); } catch (error) { verdict = blame(error); }`,
        `if (verdict !== true) ${named(each)}.conclude(verdict, args, [...walk.path, ${quote(field.name)}], walk.failures, hasFailed);`,
        'if (!verdict) hasFailed = true;',
        '}',
      ]),
      '}',
    ];
  });
  return generate<Check>(scope, 'instance, walk', ['let value, args, verdict, hasFailed;', ...lines]);
}
