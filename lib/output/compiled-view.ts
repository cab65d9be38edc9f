import { addToScope, generate, quote } from '../support';
import type { ClassRules } from './class-rules';

/** Gives an object's plain data, or undefined for an object that needs the general way. `depth` is its members'. */
export type CompiledView = (object: object, depth: number) => object | undefined;

/** How one member is sent. */
export interface MemberPlan {
  /** False if the member is filtered out. It is still shown first, since that may throw. */
  readonly isSent: boolean;
  /** Whether a string, a number or a boolean needs `show`. */
  readonly changesPrimitives: boolean;
  /** Whether `show` reads the member from its object, so that a getter must not be run for it. */
  readonly readsItself: boolean;
  show(value: unknown, depth: number, object: object, key: string): unknown;
}

export interface ViewPlan {
  readonly rules: ClassRules;
  /** The members that are known by name and not hidden, by property. */
  readonly members: ReadonlyMap<string, MemberPlan>;
  readonly others: MemberPlan;
}

const IS_PRIMITIVE = "typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'";

/** Generates what `ClassView` and `prune` do with the objects of one class, in one pass. */
export function generateView({ rules, members, others }: ViewPlan): CompiledView | undefined {
  const nameOf = (property: string): string => rules.members.get(property)?.name ?? property;
  // Assigning to `__proto__` would set the prototype.
  if ([...members.keys()].some((property) => nameOf(property) === '__proto__')) return undefined;

  const scope: Record<string, unknown> = {};
  /** `key` and `name` are source. */
  const copy = (plan: MemberPlan, key: string, name: string): string => {
    const read = plan.readsItself ? 'value = undefined;' : `value = object[${key}];`;
    const show = `value = ${addToScope(scope, plan)}.show(value, depth, object, ${key});`;
    const change = plan.changesPrimitives ? show : `if (!(${IS_PRIMITIVE})) ${show}`;
    // As in `prune`, an undefined member is not removed.
    return `${read} ${change} ${plan.isSent ? '' : 'if (value === undefined) '}shown[${name}] = value;`;
  };
  const copyKnown = (property: string): string =>
    copy(members.get(property)!, quote(property), quote(nameOf(property)));

  const inOwnOrder = (): string[] => {
    const hidden = [...rules.members.keys()].filter((property) => !members.has(property));
    const markSeen = (property: string): string =>
      rules.exposed.includes(property) ? `seen${rules.exposed.indexOf(property)} = true;` : '';
    return [
      ...rules.exposed.map((_, index) => `let seen${index} = false;`),
      // Unlike `Object.keys`, this makes no list, and V8 drops the test for an object that inherits no keys.
      'for (const key in object) {',
      'if (!Object.prototype.hasOwnProperty.call(object, key)) continue;',
      'switch (key) {',
      ...[...members.keys()].map((each) => `case ${quote(each)}: ${copyKnown(each)} ${markSeen(each)} break;`),
      ...hidden.map((property) => `case ${quote(property)}: break;`),
      "case '__proto__': return undefined;",
      `default: ${copy(others, 'key', 'key')}`,
      '}',
      '}',
      ...rules.exposed.map((property, index) => `if (!seen${index}) { ${copyKnown(property)} }`),
    ];
  };

  const lines = [
    "if (typeof object.toJSON === 'function' || Symbol.iterator in object) return undefined;",
    // A row that has a member under its outside name already.
    ...[...rules.renamed.keys()].map((name) => `if (${quote(name)} in object) return undefined;`),
    'const shown = {};',
    'let value;',
    ...(rules.exposedOnly ? rules.exposed.map(copyKnown) : inOwnOrder()),
    'return shown;',
  ];
  return generate<CompiledView>(scope, 'object, depth', lines);
}
