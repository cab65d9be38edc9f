import { misconfigured } from '../errors';
import { indexedNames } from '../http/body/fields';
import type { Context } from '../http/context';
import { tokensOf } from '../http/headers';
import type { QueryValues } from '../http/query';
import { checkOptionNames } from '../support';
import type { RecordOf, ValueSource } from './decorators';
import type { Failures, Loc } from './failures';
import { VALUE_RULES, type ValueRules } from './rules';
import {
  BIGINT,
  BOOLEAN,
  enumValues,
  isTickedBox,
  NUMBER,
  type Scalar,
  scalarOfType,
  scalarOfValues,
  STRING,
} from './scalars';

/** One named value that a handler takes. */
export interface ValueInput {
  kind: 'value';
  source: ValueSource;
  name: string;
  scalar: Scalar;
  list: boolean;
  required: boolean;
  rules: ValueRules;
}

/** What a reader gives for a name such as `ids[a]`, which spells no list. */
const MISSHAPEN = Symbol('misshapen');
const BRACKET = /\[|%5b/i;

type Text = string | string[] | undefined | typeof MISSHAPEN;

interface Constraint {
  type: string;
  /** Completes "… must". */
  demand: string;
  args: readonly unknown[];
  holds(value: never): boolean;
}

export function describeValue(record: RecordOf<'value'>, reflected: unknown, place: string): ValueInput {
  const { source, name, rules } = record;
  checkOptionNames(`The decorator on ${place}`, rules, VALUE_RULES);
  const declared = rules.type ?? reflected;
  const list = Array.isArray(declared) || declared === Array || Array.isArray(rules.default);
  const samples = rules.enum ? enumValues(rules.enum) : [rules.default ?? []].flat();
  const scalar =
    scalarOfType([declared].flat()[0]) ??
    (declared === Object || declared === Array ? scalarOfValues(samples) : undefined);
  if (!scalar || typeof name !== 'string') {
    const cure = list
      ? 'Add a rule such as { type: [String] }.'
      : 'Declare it as string, number, boolean, bigint or Date (name?: type if optional), or add a rule such as { type: Number }.';
    throw misconfigured('FW_TYPE_UNKNOWN', `Reflection cannot see what ${place} ('${name}') converts to.\n${cure}`);
  }
  const misplaced = [
    ...(scalar === NUMBER || scalar === BIGINT ? [] : (['integer', 'min', 'max'] as const)),
    ...(scalar === STRING ? [] : (['minLength', 'maxLength', 'pattern'] as const)),
  ].find((rule) => rules[rule] !== undefined);
  if (misplaced) {
    throw misconfigured(
      'FW_BAD_PARAMETER',
      `${place} is a ${scalar.name}, for which ${misplaced} is no rule.\nRemove the rule, or declare another type.`,
    );
  }
  return { kind: 'value', source, name, scalar, list, required: !rules.optional && !('default' in rules), rules };
}

function constraintsOf({ integer, min, max, minLength, maxLength, pattern, enum: choices }: ValueRules): Constraint[] {
  // With the g or y flag, a pattern remembers where it last matched.
  const regex = pattern && new RegExp(pattern, typeof pattern === 'string' ? 'u' : pattern.flags.replace(/[gy]/g, ''));
  const allowed = choices && enumValues(choices);
  const length = (text: string): number => [...text].length;
  const all: (Constraint | false | undefined | '')[] = [
    integer && {
      type: 'integer',
      args: [],
      demand: 'be a whole number',
      holds: (n: number) => typeof n === 'bigint' || Number.isSafeInteger(n),
    },
    min !== undefined && { type: 'min', args: [min], demand: `be at least ${min}`, holds: (n: number) => n >= min },
    max !== undefined && { type: 'max', args: [max], demand: `be at most ${max}`, holds: (n: number) => n <= max },
    minLength !== undefined && {
      type: 'minLength',
      args: [minLength],
      demand: `have at least ${minLength} characters`,
      holds: (text: string) => length(text) >= minLength,
    },
    maxLength !== undefined && {
      type: 'maxLength',
      args: [maxLength],
      demand: `have at most ${maxLength} characters`,
      holds: (text: string) => length(text) <= maxLength,
    },
    regex && {
      type: 'pattern',
      args: [pattern],
      demand: `match ${regex.source}`,
      holds: (text: string) => regex.test(text),
    },
    allowed && {
      type: 'enum',
      args: [allowed],
      demand: `be one of: ${allowed.join(', ')}`,
      holds: (value) => allowed.includes(value),
    },
  ];
  return all.filter((constraint): constraint is Constraint => Boolean(constraint));
}

/** Adds the items that are spelt `name[]` or `name[0]` to those that were sent as `name`. */
function withBracketed(plain: string | string[] | undefined, query: QueryValues, name: string, list: boolean): Text {
  const sent = Object.keys(query).filter((key) => key.startsWith(`${name}[`));
  const items = [...sent.filter((key) => key === `${name}[]`), ...indexedNames(name, sent)];
  if (list && items.length < sent.length) return MISSHAPEN;
  return items.length === 0 ? plain : [plain ?? [], ...items.map((key) => query[key]!)].flat();
}

/** These avoid `ctx.request`, which reports reads to a cache: the cache already knows what a handler declares. */
function textReader({ source, name, list }: ValueInput): (ctx: Context) => Text {
  if (source === 'path') return (ctx) => (ctx.exchange.request.params as Record<string, string>)[name];
  if (source === 'cookie') return (ctx) => ctx.request.unwatchedCookies[name];
  if (source === 'query') {
    return (ctx) => {
      ctx.exchange.watcher?.readQuery(name);
      const query = ctx.exchange.query.values;
      // An empty query is an ordinary object, with members such as `constructor`.
      const text = Object.hasOwn(query, name) ? query[name] : undefined;
      const mayHaveItems = (list || text === undefined) && BRACKET.test(ctx.exchange.request.url);
      return mayHaveItems ? withBracketed(text, query, name, list) : text;
    };
  }
  const key = name.toLowerCase();
  return (ctx) => {
    const { headers } = ctx.exchange.request;
    if (!Object.hasOwn(headers, key)) return undefined;
    return list ? tokensOf(headers[key]) : headers[key];
  };
}

export function refuseEscapes(name: string, failures: Failures): void {
  failures.add(['query', name], 'charset', 'The value has percent-escapes that are not valid UTF-8');
}

export function compileValue(input: ValueInput): (ctx: Context, failures: Failures) => unknown {
  const { name, scalar, list, required, rules } = input;
  const read = textReader(input);
  const constraints = constraintsOf(rules);
  const loc = [input.source, name];
  const fallback = rules.default;
  const isQuery = input.source === 'query';
  const emptyIsAbsent =
    !required && (scalar !== STRING || list || !constraints.every(({ holds }) => holds('' as never)));

  const convert = (text: string, at: Loc, failures: Failures): unknown => {
    const value = scalar.parse(text);
    if (value === undefined) return failures.add(at, scalar.name, `${name} must be ${scalar.expected}`);
    for (const { holds, type, demand, args } of constraints)
      if (!holds(value as never)) failures.add(at, type, `${name} must ${demand}`, { args });
    return value;
  };

  return (ctx, failures) => {
    if (isQuery && ctx.exchange.query.broken?.has(name)) return refuseEscapes(name, failures);
    const text = read(ctx);
    if (text === MISSHAPEN) return failures.add(loc, 'array', `${name} must be a list, as in ${name}[0] or ${name}[]`);
    if (text === undefined || (text === '' && emptyIsAbsent)) {
      if (required) failures.add(loc, 'required', `${name} is required`);
      // A handler that changes its list or date must not change the next request's.
      if (Array.isArray(fallback)) return [...fallback];
      return fallback instanceof Date ? new Date(fallback) : fallback;
    }
    if (list) return [text].flat().map((item, index) => convert(item, [...loc, index], failures));
    if (typeof text === 'string') return convert(text, loc, failures);
    if (scalar === BOOLEAN && isTickedBox(text)) return true;
    return failures.add(loc, 'repeated', `${name} must be given once`);
  };
}
