import { types } from 'node:util';
import type { AbstractClass } from '../support';
import { classOf, type ClassRules, hasRules, isObject } from './class-rules';

type Members = Record<string, unknown>;

/** How deep to look inside an object for the instances that it may have copied. An ORM's own state goes on and on. */
const SEARCH_DEPTH = 5;
/** Reaches an object's members, and the items of those that are lists. */
const NEARBY_DEPTH = 2;

function membersOf(value: object): unknown[] {
  if (types.isMap(value) || types.isSet(value)) return [...value.values()];
  return ArrayBuffer.isView(value) ? [] : Object.values(value);
}

function classesOf(values: readonly object[]): AbstractClass[] {
  return [...new Set(values.flatMap((value) => classOf(value) ?? []))];
}

function instancesIn(root: object, maxDepth: number): object[] {
  const seen = new Set([root]);
  let level = [root];
  for (let depth = 0; depth < maxDepth; depth++) {
    level = [...new Set(level.flatMap(membersOf).filter(isObject))].filter((each) => !seen.has(each));
    for (const each of level) seen.add(each);
  }
  return [...seen].filter((each) => hasRules(classOf(each)));
}

/** How many of the copy's primitives the candidate has too, and how many it has otherwise. */
function compare(copy: object, candidate: object, base: ClassRules): { equal: number; changed: number } {
  const rules = base.with(classOf(candidate));
  let equal = 0;
  let changed = 0;
  for (const key in copy) {
    const copied = (copy as Members)[key];
    if (isObject(copied) || copied === undefined) continue;
    const original = (candidate as Members)[key];
    if (copied === original) equal++;
    else if (typeof copied === typeof original && !rules.members.get(key)?.transforms.length) changed++;
  }
  return { equal, changed };
}

function hasGuardedMember(copy: object, candidate: object, base: ClassRules): boolean {
  const rules = base.with(classOf(candidate));
  const isGuarded = (key: string): boolean => rules.hides(key) || Boolean(rules.members.get(key)?.transforms.length);
  return Object.keys(copy).some((key) => key in candidate && isGuarded(key));
}

function isUnchangedCopy(copy: object, candidate: object, base: ClassRules): boolean {
  const { equal, changed } = compare(copy, candidate, base);
  return equal > 0 && changed === 0;
}

/** Whether a record may be a copy in which members were changed: it shares a value, or has no member of its own. */
function mayBeCopy(copy: object, candidate: object): boolean {
  const shares = (key: string): boolean => (copy as Members)[key] === (candidate as Members)[key];
  const keys = Object.keys(copy);
  return keys.some((key) => key in candidate && shares(key)) || keys.every((key) => key in candidate);
}

/** The candidate that shares the most with the copy, unless another shares as much. */
function closestTo(copy: object, candidates: readonly object[], base: ClassRules): object | undefined {
  const scores = candidates.map((candidate) => compare(copy, candidate, base).equal);
  const best = scores.reduce((highest, score) => Math.max(highest, score));
  return scores.indexOf(best) === scores.lastIndexOf(best) ? candidates[scores.indexOf(best)] : undefined;
}

/**
 * What a value was copied from. `toJSON` and encoders flatten the instances inside an object, which loses their
 * classes, so the copy is walked beside the original, and each part keeps the rules of what it stands for.
 */
export class CopySource {
  /** Undefined where the original of this part is not known. */
  readonly value: object | undefined;
  /** The classes that the part may be a copy of. */
  readonly classes: readonly AbstractClass[];
  readonly #instances: () => object[];
  #nearby: object[] | undefined;

  private constructor(value: object | undefined, instances: () => object[], classes: readonly AbstractClass[] = []) {
    this.value = value;
    this.classes = [...classesOf(value ? [value] : []), ...classes];
    this.#instances = instances;
  }

  /** `earlier` is what `original` was itself copied from. */
  static of(original: object, earlier: CopySource | undefined): CopySource {
    let instances: object[] | undefined;
    const findInstances = (): object[] => {
      instances ??= instancesIn(original, SEARCH_DEPTH);
      return instances;
    };
    return new CopySource(original, findInstances, earlier?.classes);
  }

  /** For a record whose original is not known by its place, such as one that was moved under another key. */
  locate(copy: object, base: ClassRules): CopySource {
    if (this.value && !Array.isArray(this.value)) return this;
    const instances = this.#instances();
    const found = instances.find((each) => hasGuardedMember(copy, each, base) && isUnchangedCopy(copy, each, base));
    if (found) return new CopySource(found, this.#instances);

    // `toJSON` may have changed members too. Every class that fits then counts, since a wrong guess would send a secret.
    const possible = instances.filter((each) => hasGuardedMember(copy, each, base) && mayBeCopy(copy, each));
    if (possible.length === 0) return this;
    return new CopySource(closestTo(copy, possible, base), this.#instances, [...this.classes, ...classesOf(possible)]);
  }

  /** The instance that a member came from, if the original lacks it: a wrapper's `toJSON` may give its content's. */
  holderOf(key: string, copied: unknown): object | undefined {
    if (!this.value || key in this.value) return undefined;
    this.#nearby ??= instancesIn(this.value, NEARBY_DEPTH);
    return this.#nearby.find((candidate) => {
      const original = (candidate as Members)[key];
      return original !== undefined && (original === copied || isObject(original));
    });
  }

  member(key: string, copy: unknown): CopySource | undefined {
    if (!isObject(copy)) return undefined;
    const original = types.isMap(this.value) ? this.value.get(key) : (this.value as Members | undefined)?.[key];
    if (original === copy) return undefined;
    return new CopySource(isObject(original) ? original : undefined, this.#instances);
  }

  /** Gives the source of each item of a list, which may have been sorted or cut short as it was copied. */
  items(base: ClassRules): (copy: unknown, index: number) => CopySource | undefined {
    const { value } = this;
    const originals: unknown[] = value && Symbol.iterator in value ? membersOf(value) : [];
    const candidates = originals.filter(isObject);
    return (copy, index) => {
      const inPlace = originals[index];
      if (!isObject(copy) || copy === inPlace) return undefined;
      const fits = (candidate: object): boolean => compare(copy, candidate, base).changed === 0;
      const original = isObject(inPlace) && fits(inPlace) ? inPlace : candidates.find(fits);
      return new CopySource(original, this.#instances, original ? [] : classesOf(candidates));
    };
  }
}
