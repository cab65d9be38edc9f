import type { TypeMetadata } from 'class-transformer';
import { type AbstractClass, isPlain } from '../support';
import { type PropertyRules, transformerRules, type TransformerRules } from './transformer-metadata';

/** How one member is sent, by the rules of all the classes that describe its object. */
export interface MemberRules {
  /** Its name outside the class. */
  readonly name: string;
  readonly hidden: boolean;
  readonly exposed: boolean;
  readonly transforms: PropertyRules['transforms'];
  readonly types: readonly TypeMetadata[];
}

function mergeMember(property: string, classes: readonly TransformerRules[]): MemberRules {
  const stated = classes.flatMap(({ properties }) => properties.get(property) ?? []);
  const isUnexposed = classes.some(({ exposedOnly, properties }) => exposedOnly && !properties.get(property)?.exposed);
  const transforms: PropertyRules['transforms'] = [];
  // A transform that two classes share, as by inheritance, runs once.
  for (const rules of stated) transforms.push(...rules.transforms.filter((each) => !transforms.includes(each)));
  return {
    name: stated.findLast(({ name }) => name !== property)?.name ?? property,
    hidden: isUnexposed || stated.some(({ excluded }) => excluded),
    exposed: stated.some(({ exposed }) => exposed),
    transforms,
    types: [...new Set(stated.flatMap(({ type }) => type ?? []))],
  };
}

/**
 * What class-transformer's decorators say of an object that several classes describe, such as its own and the one that
 * `@Type` names. Whatever one of them hides is hidden. Each list of classes is worked out once, and never changes.
 */
export class ClassRules {
  static readonly NONE = new ClassRules([], []);

  /** The groups that are turned on. Rules under other groups are other objects, which share no cache with these. */
  readonly groups: readonly string[];
  /** Whether a member that has no rules is hidden. */
  readonly exposedOnly: boolean;
  readonly members = new Map<string, MemberRules>();
  /** The property behind each outside name that is not itself a property. */
  readonly renamed = new Map<string, string>();
  /** The properties that are shown even if the object does not list them, as getters are. */
  readonly exposed: string[] = [];
  readonly #classes: readonly TransformerRules[];
  readonly #extended = new WeakMap<AbstractClass, ClassRules>();

  private constructor(classes: readonly TransformerRules[], groups: readonly string[]) {
    this.groups = groups;
    this.#classes = classes;
    this.exposedOnly = classes.some(({ exposedOnly }) => exposedOnly);
    const properties = new Set(classes.flatMap((rules) => [...rules.properties.keys()]));
    for (const property of properties) {
      const member = mergeMember(property, classes);
      this.members.set(property, member);
      if (!properties.has(member.name)) this.renamed.set(member.name, property);
      if (member.exposed && !member.hidden) this.exposed.push(property);
    }
  }

  /** The rules of no class yet, under these groups. */
  static under(groups: readonly string[]): ClassRules {
    return groups.length === 0 ? ClassRules.NONE : new ClassRules([], groups);
  }

  /** These rules and those of one more class, whose transforms run last and whose names win. */
  with(type: AbstractClass | undefined): ClassRules {
    if (!type) return this;
    let extended = this.#extended.get(type);
    if (!extended) {
      const rules = transformerRules(type, 'out', this.groups);
      const saysNothing = !rules.exposedOnly && rules.properties.size === 0;
      extended = saysNothing ? this : new ClassRules([...this.#classes, rules], this.groups);
      this.#extended.set(type, extended);
    }
    return extended;
  }

  hides(key: string): boolean {
    return this.members.get(this.renamed.get(key) ?? key)?.hidden ?? this.exposedOnly;
  }
}

/** Undefined for a plain object, of any realm. */
export function classOf(value: object): AbstractClass | undefined {
  if (isPlain(value)) return undefined;
  const type = Object.getPrototypeOf(value).constructor as AbstractClass | undefined;
  return typeof type === 'function' && type.prototype !== undefined ? type : undefined;
}

export function hasRules(type: AbstractClass | undefined): boolean {
  return ClassRules.NONE.with(type) !== ClassRules.NONE;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}
