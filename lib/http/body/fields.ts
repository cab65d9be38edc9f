import { RequestValidationError } from '../../errors';
import { isRecord } from '../../support';

/** The fields of a form or query by name. A name that came more than once has a list. */
export type Fields = Record<string, unknown>;

type Branch = Map<string, unknown>;

const BRACKETED = /^([^[\]]+)((?:\[[^[\]]*\])+)$/;

export function addField(fields: Fields, name: string, value: unknown): void {
  const present = fields[name];
  if (present === undefined) fields[name] = value;
  else if (Array.isArray(present)) present.push(value);
  else fields[name] = [present, value];
}

/** Gives no more than `most` steps. */
export function stepsOf(name: string, most = Infinity): string[] {
  const match = BRACKETED.exec(name);
  return match ? [match[1]!, ...match[2]!.slice(1, -1).split('][', Math.min(most - 1, name.length))] : [name];
}

/** The values of `a[3]`, `a[7]` in that order, for a field that is known to be a list. Gaps are closed. */
export function indexedAsList(value: unknown): unknown {
  const isIndexed = isRecord(value) && Object.keys(value).every((key) => /^\d+$/.test(key));
  if (!isIndexed) return value;
  const entries = Object.entries(value).sort(([a], [b]) => Number(a) - Number(b));
  return entries.map(([, item]) => item);
}

/** Those of the names that spell items of the list `name` by index, such as `name[0]`, in the order of the indexes. */
export function indexedNames(name: string, names: Iterable<string>): string[] {
  const indexOf = (item: string): number => parseInt(item.slice(name.length + 1), 10);
  const items = [...names].filter((each) => each.startsWith(name) && /^\[\d+\]$/.test(each.slice(name.length)));
  return items.sort((a, b) => indexOf(a) - indexOf(b));
}

/** Only indexes that count up from 0 make a list by themselves. Others may be ids, as in `qty[17]`. */
function toValue(node: unknown): unknown {
  if (!(node instanceof Map)) return node;
  const fields = toObject(node);
  return Object.keys(fields).every((key, index) => key === String(index)) ? Object.values(fields) : fields;
}

function toObject(branch: Branch): Fields {
  const fields: Fields = {};
  // No key is `__proto__`, which `nestFields` drops.
  for (const key of branch.keys()) fields[key] = toValue(branch.get(key));
  return fields;
}

/** Reads `address[city]`, `items[0][qty]` and `tags[]` as the objects and lists that they spell. */
export function nestFields(fields: Readonly<Fields>, source: string, maxDepth: number): Fields {
  const refusal = (type: string, msg: string): Error => new RequestValidationError([{ loc: [source], type, msg }], msg);
  const clash = (): Error => refusal('field', 'Two field names give one field different shapes, such as a and a[b].');
  const root: Branch = new Map();

  for (const name in fields) {
    const steps = stepsOf(name, maxDepth + 1);
    if (steps.length > maxDepth) throw refusal('depth', `A field name is nested deeper than the limit of ${maxDepth}.`);
    if (steps.includes('__proto__') || steps.join('.').includes('constructor.prototype')) continue;
    const isList = steps.length > 1 && steps.at(-1) === '';
    if (isList) steps.pop();
    const last = steps.pop()!;

    let branch = root;
    for (const step of steps) {
      if (step === '') throw refusal('field', 'A list of objects needs indexes, as in items[0][name].');
      const next = branch.get(step) ?? new Map();
      if (!(next instanceof Map)) throw clash();
      branch.set(step, next);
      branch = next;
    }
    if (branch.has(last)) throw clash();
    branch.set(last, isList ? [fields[name]].flat() : fields[name]);
  }
  return toObject(root);
}
