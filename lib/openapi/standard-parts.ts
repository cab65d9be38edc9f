import { choicesOf, demandsOf, type JsonSchema, mapParts, pointerOf, targetOf } from '../input/json-schema';
import { isRecord } from '../support';

/** The name that a schema's library has given to what `reference` refers to. Zod numbers those that have none. */
export function nameOf(reference: JsonSchema, target: JsonSchema): string {
  const [holder, name, ...deeper] = pointerOf(reference)!;
  const isNamed = holder === '$defs' && name !== undefined && deeper.length === 0 && !/^__schema\d+$/.test(name);
  return isNamed ? name : String(target.title ?? target.id ?? 'Schema');
}

/** Equal for equal schemas, with all that they refer to, whichever root each stands in. */
export function fingerprintOf(schema: JsonSchema, root: JsonSchema): string {
  const reached = [schema];
  const numbered = (part: JsonSchema): JsonSchema => {
    const { $schema, $defs, ...own } = part;
    const target = targetOf(part, root);
    if (target && !reached.includes(target)) reached.push(target);
    return { ...mapParts(own, numbered), ...(target && { $ref: reached.indexOf(target) }) };
  };
  let text = '';
  for (const each of reached) text += JSON.stringify(numbered(each));
  return text;
}

export interface Member {
  schema: JsonSchema;
  required: boolean;
}

type Members = Map<string, Member>;

/** The members of objects that must all fit (`allOf`), or of which one must (`anyOf`). */
function combined(all: readonly Members[], keyword: 'allOf' | 'anyOf'): Members {
  const names = new Set(all.flatMap((members) => [...members.keys()]));
  const memberOf = (name: string): Member => {
    const found = all.flatMap((members) => members.get(name) ?? []);
    const distinct = [...new Map(found.map(({ schema }) => [JSON.stringify(schema), schema])).values()];
    const demanding = found.filter(({ required }) => required).length;
    return {
      schema: distinct.length === 1 ? distinct[0]! : { [keyword]: distinct },
      required: keyword === 'allOf' ? demanding > 0 : demanding === all.length,
    };
  };
  return new Map([...names].map((name) => [name, memberOf(name)]));
}

/** The members of an object, with those behind its references, unions and intersections. */
export function membersOf(schema: JsonSchema, root: JsonSchema, outer: readonly JsonSchema[] = []): Members {
  if (outer.includes(schema)) return new Map();
  const inner = (part: JsonSchema): Members => membersOf(part, root, [...outer, schema]);
  const required = [schema.required].flat();
  const own = Object.entries(schema.properties ?? {}).map(([name, part]): [string, Member] => [
    name,
    { schema: isRecord(part) ? part : {}, required: required.includes(name) },
  ]);
  const ofChoices = combined(choicesOf(schema).map(inner), 'anyOf');
  return combined([new Map(own), ...demandsOf(schema, root).map(inner), ofChoices], 'allOf');
}
