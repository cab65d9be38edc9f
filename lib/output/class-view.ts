import 'reflect-metadata';
import { types } from 'node:util';
import { type ClassTransformOptions, TransformationType, type TypeMetadata } from 'class-transformer';
import { type AbstractClass, isClass, isPlain, lineage, takesNothing } from '../support';
import { classOf, type ClassRules, isObject, type MemberRules } from './class-rules';
import { SKIPPED, transformDeclared } from './returns-transform';
import type { NamedType, TypeHints } from './type-hints';

type Members = Record<string, unknown>;

/** Turns a member into plain data. */
export type Show = (value: unknown, hints: TypeHints | undefined) => unknown;

/** A member that every object of a class shows in the same way. */
export interface FixedMember {
  /** Calls a method and applies `@Type`'s conversions, if the member may need either. */
  readonly prepare: ((value: unknown, owner: object) => unknown) | undefined;
  readonly converts: boolean;
  /** For a value that is an object. */
  readonly hints: TypeHints | undefined;
}

const CONVERSIONS = new Map<unknown, (value: never) => unknown>([
  [String, String],
  [Number, Number],
  [Boolean, Boolean],
  [Date, (value) => new Date(value)],
  [Buffer, (value) => Buffer.from(value)],
]);

/** `@Type(() => Number)` and its like. */
function converted(value: unknown, convert: (value: never) => unknown, isMap = false): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value) || types.isSet(value)) return Array.from(value, (item) => converted(item, convert));
  if (!types.isMap(value) && !(isMap && isObject(value))) return convert(value as never);
  const entries = types.isMap(value) ? [...value] : Object.entries(value);
  return new Map(entries.map(([key, item]) => [key, converted(item, convert)]));
}

function convertedByAll(given: unknown, named: readonly NamedType[] = [], isMap = false): unknown {
  let value = given;
  for (const { type } of named) {
    const convert = CONVERSIONS.get(type);
    if (convert) value = converted(value, convert, isMap);
  }
  return value;
}

function dependsOnValue({ typeFunction, options, reflectedType }: TypeMetadata): boolean {
  if (options?.discriminator || reflectedType === Map) return true;
  return typeFunction !== undefined && !takesNothing(typeFunction);
}

function namedBy(metadata: TypeMetadata, object: Members, property: string, isDeclaredOnly: boolean): NamedType {
  const { typeFunction, reflectedType, options } = metadata;
  const type: unknown = typeFunction ? typeFunction({ newObject: {}, object, property }) : reflectedType;
  return {
    type: typeof type === 'function' && type.prototype ? (type as AbstractClass) : undefined,
    discriminator: options?.discriminator,
    isDeclaredOnly,
  };
}

function called(value: unknown, { exposed }: MemberRules, owner: object): unknown {
  return typeof value === 'function' && exposed ? value.call(owner) : value;
}

function preparing(member: MemberRules, named: NamedType[] | undefined): FixedMember['prepare'] {
  return (value, owner) => convertedByAll(called(value, member, owner), named);
}

/** Whether a getter or a method works the member out. An ORM's accessors only read a record of the stored columns. */
function isComputed(owner: Members, property: string): boolean {
  const stores = (record: unknown): boolean => isObject(record) && isPlain(record) && Object.hasOwn(record, property);
  return property in owner && !Object.hasOwn(owner, property) && !Object.values(owner).some(stores);
}

function transformed(
  given: unknown,
  key: string,
  transforms: MemberRules['transforms'],
  obj: object,
  options: ClassTransformOptions,
): unknown {
  let value = given;
  for (const transform of transforms)
    value = transform({ value, key, obj, type: TransformationType.CLASS_TO_PLAIN, options });
  return value;
}

/** Turns one object into plain data, under the rules of every class that describes it. */
export class ClassView {
  /** The members to show. */
  readonly #members: Members;
  /** The object that they belong to, which is another if they are a copy. */
  readonly #owner: Members;
  readonly #isCopy: boolean;
  readonly #hints: TypeHints;
  readonly #base: ClassRules;
  #rules: ClassRules;
  /** The rules that hold whatever the route declares. */
  #ownRules: ClassRules;
  /** The class whose field types the document follows. */
  #documented: AbstractClass | undefined;
  #tags: Members | undefined;

  /** `base` has the groups that are turned on, and no class yet. */
  constructor(base: ClassRules, value: object, hints: TypeHints = {}) {
    const source = hints.source?.locate(value, base);
    const type = classOf(value);
    this.#members = value as Members;
    this.#owner = (source?.value ?? value) as Members;
    this.#isCopy = source?.value !== undefined && !type;
    this.#hints = source ? { ...hints, source } : hints;
    this.#base = base;
    this.#rules = base.with(type);
    for (const each of source?.classes ?? []) this.#rules = this.#rules.with(each);
    this.#ownRules = this.#rules;
    for (const named of hints.named ?? []) this.#addNamed(named);
    if (hints.documented) this.#addDocumented(hints.documented);
  }

  get rules(): ClassRules {
    return this.#rules;
  }

  /** The members that may be sent, under their outside names. */
  toPlain(show: Show): Members {
    const rules = this.#rules;
    const shown: Members = {};
    for (const key of this.#keys()) {
      const property = this.#propertyAt(key);
      const stated = rules.members.get(property);
      if (stated ? stated.hidden : rules.exposedOnly) continue;
      const holder = stated ? undefined : this.#hints.source?.holderOf(key, this.#members[key]);
      const holderRules = holder && this.#base.with(classOf(holder));
      if (holderRules?.hides(key)) continue;
      const member = stated ?? holderRules?.members.get(key);
      const name = stated?.name ?? key;
      const value = member ? this.#valueOf(key, property, member, (holder as Members) ?? this.#owner) : this.#read(key);
      const plain = this.#showMember(value, property, member, show);
      // Assigning to `__proto__` would set the prototype.
      if (name === '__proto__') Object.defineProperty(shown, name, { value: plain, enumerable: true });
      else shown[name] = plain;
    }
    return shown;
  }

  /** Shows one property that is not hidden, of an object that is no copy. */
  showProperty(property: string, show: Show): unknown {
    const member = this.#rules.members.get(property);
    const value = member ? this.#valueOf(property, property, member, this.#owner) : this.#read(property);
    return this.#showMember(value, property, member, show);
  }

  /** Undefined for a property that has a transform, or whose type depends on the object. */
  fixedMember(property: string): FixedMember | undefined {
    const member = this.#rules.members.get(property);
    if (member && (member.transforms.length > 0 || member.types.some(dependsOnValue))) return undefined;
    const named = this.#namedAt(property, member);
    const converts = named?.some(({ type }) => CONVERSIONS.has(type)) ?? false;
    const prepare = member && (converts || member.exposed) ? preparing(member, named) : undefined;
    return { prepare, converts, hints: this.#hintsAt(property, named, false, undefined) };
  }

  #addNamed({ type, discriminator, isDeclaredOnly }: NamedType): void {
    const subType = discriminator && this.#subTypeBy(discriminator);
    if (subType) this.#tags = { ...this.#tags, [discriminator.property]: subType.name };
    const chosen = subType?.value ?? type;
    this.#rules = this.#rules.with(chosen);
    if (!isDeclaredOnly) this.#ownRules = this.#ownRules.with(chosen);
    if (this.#hints.documented) this.#documented = chosen;
  }

  #subTypeBy({ property, subTypes }: NonNullable<NamedType['discriminator']>): (typeof subTypes)[number] | undefined {
    const own = classOf(this.#owner);
    const nearest = own && lineage(own).find((type) => subTypes.some(({ value }) => value === type));
    const candidates = nearest ? subTypes.filter(({ value }) => value === nearest) : subTypes;
    const tagged = candidates.find(({ name }) => name === this.#members[property]);
    return tagged ?? (nearest && candidates[0]);
  }

  #addDocumented(type: AbstractClass): void {
    if (this.#documented) return;
    this.#documented = type;
    // An instance has these rules already, and its own class may expose more.
    if (!(this.#owner instanceof type)) this.#rules = this.#rules.with(type);
  }

  #keys(): Iterable<string> {
    const { exposed, exposedOnly, members } = this.#rules;
    const own = Object.keys(this.#members);
    if (exposed.length === 0 && !this.#tags) return own;
    const added = exposed.filter((property) => {
      const { name, transforms } = members.get(property)!;
      if (name !== property && this.#propertyAt(name) === property && own.includes(name)) return false;
      if (!this.#isCopy || own.includes(property)) return true;
      // What `toJSON` left out stays out, but a member that a transform or a getter makes was never its to give.
      if (!(property in this.#owner)) return transforms.length > 0;
      return isComputed(this.#owner, property) && own.some((key) => key in this.#owner);
    });
    const tags = Object.keys(this.#tags ?? {});
    return new Set(exposedOnly ? [...added, ...own, ...tags] : [...own, ...tags, ...added]);
  }

  /** A row or a copy may have a member under its outside name already. */
  #propertyAt(key: string): string {
    const property = this.#rules.renamed.get(key);
    return property === undefined || property in this.#members ? key : property;
  }

  #read(key: string): unknown {
    if (this.#tags && Object.hasOwn(this.#tags, key)) return this.#tags[key];
    return key in this.#members ? this.#members[key] : this.#owner[key];
  }

  #valueOf(key: string, property: string, member: MemberRules, owner: Members): unknown {
    const value = called(this.#read(key), member, owner);
    if (member.transforms.length === 0) return value;
    const ownMember = owner === this.#owner ? this.#ownRules.members.get(property) : member;
    const own = ownMember?.transforms ?? [];
    let result = ownMember && own.length > 0 ? this.#transformOwn(value, property, ownMember, owner) : value;
    for (const transform of member.transforms) {
      if (own.includes(transform)) continue;
      const outcome = transformDeclared(
        transform,
        result,
        property,
        owner,
        this.#hints.filtered ?? false,
        this.#options(),
      );
      if (outcome !== SKIPPED) result = outcome;
      else this.#hints.onSkip?.(this.#documented ? `${this.#documented.name}.${property}` : property);
    }
    return result;
  }

  /** What a transform is told. Each gets a copy, which it may change. */
  #options(): ClassTransformOptions {
    const { groups } = this.#base;
    return groups.length === 0 ? {} : { groups: [...groups] };
  }

  #transformOwn(value: unknown, property: string, member: MemberRules, owner: Members): unknown {
    const transform = (given: unknown): unknown =>
      transformed(given, property, member.transforms, owner, this.#options());
    if (!this.#isCopy || !(property in owner)) return transform(value);

    // The copy may hold a date as text, or be `instanceToPlain`'s own result, so the transform gets the original.
    const original = called(owner[property], member, owner);
    const fromOriginal = transform(original);
    const wasRewritten = !isObject(value) && typeof value === typeof original && value !== original;
    // The original must not undo a mask that `toJSON` put on by itself.
    return wasRewritten && value !== fromOriginal ? transform(value) : fromOriginal;
  }

  #showMember(given: unknown, property: string, member: MemberRules | undefined, show: Show): unknown {
    const named = this.#namedAt(property, member);
    const isMap = member?.types.some(({ reflectedType }) => reflectedType === Map);
    const value = convertedByAll(given, named, isMap);
    if (!isObject(value)) return show(value, undefined);
    return show(value, this.#hintsAt(property, named, isMap, this.#hints.source?.member(property, value)));
  }

  #namedAt(property: string, member: MemberRules | undefined): NamedType[] | undefined {
    const isDeclaredOnly = (metadata: TypeMetadata): boolean =>
      this.#rules !== this.#ownRules && !this.#ownRules.members.get(property)?.types.includes(metadata);
    return member?.types.map((metadata) => namedBy(metadata, this.#owner, property, isDeclaredOnly(metadata)));
  }

  #hintsAt(
    property: string,
    named: NamedType[] | undefined,
    isMap: boolean | undefined,
    source: TypeHints['source'],
  ): TypeHints | undefined {
    const documented = this.#documentedAt(property, named);
    if (!source && !documented && !named?.length) return undefined;
    return { named, isMap, documented, source, filtered: this.#hints.filtered, onSkip: this.#hints.onSkip };
  }

  #documentedAt(property: string, named: NamedType[] | undefined): AbstractClass | undefined {
    if (!this.#documented) return undefined;
    const type: unknown =
      named?.at(-1)?.type ?? Reflect.getMetadata('design:type', this.#documented.prototype, property);
    return isClass(type) && type !== Object && type !== Array ? type : undefined;
  }
}
