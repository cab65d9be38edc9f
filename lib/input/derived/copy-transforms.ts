import { isDeepStrictEqual } from 'node:util';
import type { TransformMetadata } from 'class-transformer';
import { recordOmittedFields } from '../../output/omitted-fields';
import type { PropertyRules } from '../../output/transformer-metadata';
import { storage } from '../../output/transformer-storage';
import type { AbstractClass } from '../../support';
import type { Source } from './source';

type Direction = 'in' | 'out';
type Transform = PropertyRules['transforms'][number];

const ONLY = { in: { toClassOnly: true }, out: { toPlainOnly: true } };

/** class-transformer's options for the directions in which something holds, or undefined for neither. */
function directionsWhere(holds: (direction: Direction) => boolean): object | undefined {
  if (holds('in')) return holds('out') ? {} : ONLY.in;
  return holds('out') ? ONLY.out : undefined;
}

/** The user's transform in each that `onlyIfSent` has made. */
const originals = new WeakMap<Transform, Transform>();

function originalOf(transform: Transform): Transform {
  return originals.get(transform) ?? transform;
}

/** `@Expose` makes a transform run for a field that was not sent, which could give it a default. */
function onlyIfSent(transform: Transform): Transform {
  const guarded: Transform = (params) => (params.value === undefined ? undefined : transform(params));
  originals.set(guarded, originalOf(transform));
  return guarded;
}

function isSameTransform(first: TransformMetadata, second: TransformMetadata): boolean {
  const hasSameGroups = isDeepStrictEqual(first.options?.groups, second.options?.groups);
  return hasSameGroups && originalOf(first.transformFn) === originalOf(second.transformFn);
}

/** A transform that several sources took from one class runs once, and for an absent field if any of them says so. */
function mergedTransforms(all: readonly PropertyRules[]): TransformMetadata[] {
  const merged: TransformMetadata[] = [];
  for (const { allTransforms = [] } of all) {
    const earlier = [...merged];
    for (const transform of allTransforms) {
      const index = earlier.findIndex((each) => isSameTransform(each, transform));
      if (index === -1) merged.push(transform);
      else if (!originals.has(transform.transformFn)) merged[index] = transform;
    }
  }
  return merged;
}

/** The groups that show a field in every source that hides it. */
function groupsShowing(property: string, all: readonly Source[]): string[] {
  const lists = all.flatMap((source) => {
    const rules = source.rules.out.properties.get(property);
    if (!source.kept.has(property)) return rules?.excluded ? [[]] : [];
    return source.hides(property, 'out') ? [rules?.shownTo ?? []] : [];
  });
  return (lists[0] ?? []).filter((group) => lists.every((list) => list.includes(group)));
}

function copyField(target: AbstractClass, propertyName: string, all: readonly Source[], isPartial: boolean): void {
  const sources = all.filter(({ kept }) => kept.has(propertyName));
  const stated = (direction: Direction): PropertyRules[] =>
    sources.flatMap(({ rules }) => rules[direction].properties.get(propertyName) ?? []);
  const wasExposed = (direction: Direction): boolean => stated(direction).some(({ exposed }) => exposed);
  const isHidden = (direction: Direction): boolean => sources.some((source) => source.hides(propertyName, direction));
  const isOffered = (direction: Direction): boolean =>
    sources.some((source) =>
      direction === 'in' ? source.inputs.has(propertyName) : !source.prototypeMembers.has(propertyName),
    );
  const isExcluded = (direction: Direction): boolean =>
    stated(direction).some(({ excluded }) => excluded) ||
    (direction === 'out' && all.some(({ rules }) => rules.out.properties.get(propertyName)?.excluded));
  // One source's `@Exclude()` on the class holds for the whole, so the fields of the others must be exposed.
  const needsExposing = all.some(({ rules }) => rules.out.exposedOnly);

  const groups = groupsShowing(propertyName, all);
  const excluded = directionsWhere((each) => isExcluded(each) && (each === 'in' || groups.length === 0));
  if (excluded) storage.addExcludeMetadata({ target, propertyName, options: excluded });
  const exposed = directionsWhere(
    (each) => !isHidden(each) && (wasExposed(each) || (needsExposing && isOffered(each))),
  );
  const name = [...stated('in'), ...stated('out')].findLast((rules) => rules.name !== propertyName)?.name;
  if (groups.length > 0) storage.addExposeMetadata({ target, propertyName, options: { groups, name } });
  else if (exposed) storage.addExposeMetadata({ target, propertyName, options: { ...exposed, name } });
  const type = stated('out').findLast((rules) => rules.type)?.type;
  if (type) storage.addTypeMetadata({ ...type, target });

  for (const direction of ['in', 'out'] as const) {
    const skipsAbsent = direction === 'in' && (isPartial || !wasExposed('in'));
    // class-transformer reads them from last to first.
    for (const { transformFn: transform, options } of mergedTransforms(stated(direction)).reverse()) {
      const transformFn = skipsAbsent ? onlyIfSent(transform) : transform;
      storage.addTransformMetadata({
        target,
        propertyName,
        transformFn,
        options: { ...ONLY[direction], groups: options?.groups },
      });
    }
  }
}

/** Gives a class what class-transformer's decorators say of its sources. Whatever one of them hides is hidden. */
export function copyTransforms(target: AbstractClass, sources: readonly Source[], isPartial: boolean): void {
  const kept = new Set(sources.flatMap((source) => [...source.kept]));
  const omitted = new Map(sources.flatMap((source) => [...source.omitted]).filter(([property]) => !kept.has(property)));
  for (const property of [...kept, ...omitted.keys()]) copyField(target, property, sources, isPartial);
  recordOmittedFields(target, omitted);
  if (sources.some(({ rules }) => rules.out.exposedOnly))
    storage.addExcludeMetadata({ target, propertyName: undefined, options: {} });
}
