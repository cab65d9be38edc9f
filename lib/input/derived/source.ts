import { omittedFieldsOf } from '../../output/omitted-fields';
import { statedRules, type TransformerRules } from '../../output/transformer-metadata';
import { type AbstractClass, type Class, lineage } from '../../support';
import { descriptions } from '../dto/description';
import { fieldSchemas } from '../dto/schema-decorator';
import { type PropertyValidation, validationOf } from '../dto/validator-metadata';

export type Members = Record<string, unknown>;

/** Keys to keep or to leave out. With neither, every member is kept. */
export interface Selection {
  readonly pick?: readonly string[];
  readonly omit?: readonly string[];
}

/** Undefined for a class that needs arguments, as one that is only ever returned may. */
function sampleOf(type: AbstractClass): Members | undefined {
  try {
    return new (type as Class)() as Members;
  } catch {
    return undefined;
  }
}

/** Methods and accessors, with inherited ones. */
function prototypeMembersOf(type: AbstractClass): Map<string, PropertyDescriptor> {
  const owners = lineage(type).reverse();
  const members = new Map(
    owners.flatMap(({ prototype }) => Object.entries(Object.getOwnPropertyDescriptors(prototype))),
  );
  members.delete('constructor');
  return members;
}

/** A class that another is derived from. It calls no `@Type` function, whose class may not have been defined yet. */
export class Source {
  readonly validation: ReadonlyMap<string, PropertyValidation>;
  readonly rules: { readonly in: TransformerRules; readonly out: TransformerRules };
  readonly sample: Members;
  readonly prototypeMembers: ReadonlyMap<string, PropertyDescriptor>;
  /** The members that the derived class takes. */
  readonly kept: ReadonlySet<string>;
  /** Those that it leaves out, each with its name outside the class. */
  readonly omitted: ReadonlyMap<string, string>;
  /** The fields that have a decorator which lets a request set them. */
  readonly inputs: ReadonlySet<string>;

  constructor(
    readonly type: AbstractClass,
    { pick, omit = [] }: Selection,
  ) {
    this.validation = validationOf(type);
    this.rules = { in: statedRules(type, 'in'), out: statedRules(type, 'out') };
    this.sample = sampleOf(type) ?? {};
    this.prototypeMembers = prototypeMembersOf(type);
    this.inputs = new Set([
      ...this.validation.keys(),
      ...fieldSchemas.members(type),
      ...this.rules.in.properties.keys(),
    ]);

    const omittedBefore = omittedFieldsOf(type);
    const all = [
      ...Object.keys(this.sample),
      ...this.inputs,
      ...this.rules.out.properties.keys(),
      ...descriptions.members(type),
      ...this.prototypeMembers.keys(),
      ...(pick ?? omit),
    ].filter((property) => !omittedBefore.has(property));
    const isKept = (property: string): boolean => (pick ? pick.includes(property) : !omit.includes(property));
    const named = (property: string) => [property, this.rules.out.properties.get(property)?.name ?? property] as const;
    this.kept = new Set(all.filter(isKept));
    this.omitted = new Map([...omittedBefore, ...all.filter((property) => !isKept(property)).map(named)]);
  }

  /** Whether its decorators keep a member from being set, or from being sent. */
  hides(property: string, direction: 'in' | 'out'): boolean {
    const { properties, exposedOnly } = this.rules[direction];
    const rules = properties.get(property);
    return rules?.excluded === true || (exposedOnly && !rules?.exposed);
  }
}
