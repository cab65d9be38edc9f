import { badOption } from '../../errors';
import type { DtoRules } from '../rules';
import type { PropertyValidation, ValidationMetadata } from './validator-metadata';

/** How one parameter checks its DTO and those nested in it. Equal profiles are one object, so each is compiled once. */
export interface Profile {
  readonly strict: boolean;
  /** Empty where every rule runs. */
  readonly groups: readonly string[];
}

const profiles = new Map<string, Profile>();

export function profileOf({ strict = false, groups = [] }: DtoRules, place: string): Profile {
  if (typeof strict !== 'boolean') throw badOption(`strict on ${place} must be true or false.`);
  if (!Array.isArray(groups) || !groups.every((group) => typeof group === 'string'))
    throw badOption(`groups on ${place} must be a list of names, such as ['create'].`);
  const profile = { strict, groups: [...new Set(groups)].sort() };
  const key = JSON.stringify(profile);
  if (!profiles.has(key)) profiles.set(key, profile);
  return profiles.get(key)!;
}

export const USUAL_PROFILE = profileOf({}, 'any parameter');

/** Keeps a value for each class under each profile. */
export class ByProfile<T> {
  readonly #usual = new WeakMap<object, T>();
  readonly #values = new Map<Profile, WeakMap<object, T>>();

  of(profile: Profile): WeakMap<object, T> {
    if (profile === USUAL_PROFILE) return this.#usual;
    let values = this.#values.get(profile);
    if (!values) {
      values = new WeakMap();
      this.#values.set(profile, values);
    }
    return values;
  }
}

/**
 * What is left of a field's validation under these groups. Undefined if the field belongs to other groups alone, and so
 * must not be set. Unlike in class-validator, a rule without groups still runs.
 */
export function withinGroups(all: PropertyValidation, groups: readonly string[]): PropertyValidation | undefined {
  if (groups.length === 0) return all;
  const isNamed = (metadata: ValidationMetadata): boolean => groups.some((group) => metadata.groups?.includes(group));
  const runs = (metadata: ValidationMetadata): boolean =>
    isNamed(metadata) || (metadata.always ?? !metadata.groups?.length);
  const admitting = [...all.rules.map(({ metadata }) => metadata), ...all.allowances, all.nested ?? []].flat();
  if (admitting.length > 0 && !admitting.some(runs) && !all.conditions.some(isNamed)) return undefined;
  return {
    rules: all.rules.filter(({ metadata }) => runs(metadata)),
    conditions: all.conditions.filter(runs),
    allowances: all.allowances.filter(runs),
    nested: all.nested && runs(all.nested) ? all.nested : undefined,
  };
}
