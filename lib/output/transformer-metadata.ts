import type { TransformMetadata, TypeMetadata } from 'class-transformer';
import { TransformationType } from 'class-transformer';
import { type AbstractClass, isClass, lineage } from '../support';
import { omittedFieldsOf } from './omitted-fields';
import { otherCopies, secondCopyError } from './transformer-copies';
import { storage, type TransformerStorage } from './transformer-storage';

type Direction = 'in' | 'out';

/** What class-transformer's decorators say of one property, in one direction, under the groups that are asked for. */
export interface PropertyRules {
  /** Its name outside the class. */
  name: string;
  exposed: boolean;
  excluded: boolean;
  type: TypeMetadata | undefined;
  transforms: TransformMetadata['transformFn'][];
  /** The groups that show it, if nothing but their absence hides it. */
  shownTo?: readonly string[];
  /** Its transforms under any groups. */
  allTransforms?: readonly TransformMetadata[];
}

export interface TransformerRules {
  /** `@Exclude()` on the class. Unlike in class-transformer, a subclass inherits it. */
  exposedOnly: boolean;
  properties: Map<string, PropertyRules>;
}

function rulesIn(
  store: TransformerStorage,
  target: AbstractClass,
  direction: Direction,
  groups: readonly string[] = [],
): TransformerRules {
  const type = direction === 'in' ? TransformationType.PLAIN_TO_CLASS : TransformationType.CLASS_TO_PLAIN;
  const classes = lineage(target);
  const exposed = store.getExposedProperties(target, type);
  const excluded = store.getExcludedProperties(target, type);
  const others = classes.flatMap((owner) => [
    ...(store._typeMetadatas.get(owner)?.keys() ?? []),
    ...(store._transformMetadatas.get(owner)?.keys() ?? []),
  ]);

  const applies = (wanted: readonly string[] | undefined): boolean =>
    !wanted?.length || wanted.some((group) => groups.includes(group));

  const properties = new Map<string, PropertyRules>();
  for (const property of [...exposed, ...excluded, ...others]) {
    const options = store.findExposeMetadata(target, property)?.options;
    const allTransforms = store.findTransformMetadatas(target, property, type);
    // An `@Expose` that is only for the other direction must not show the field in this one.
    const groupsCanShow = exposed.includes(property) && !excluded.includes(property);
    const lacksGroup = groupsCanShow ? !applies(options?.groups) : Boolean(options?.groups?.length);
    properties.set(property, {
      name: (exposed.includes(property) && options?.name) || property,
      exposed: exposed.includes(property),
      excluded: excluded.includes(property) || lacksGroup,
      type: store.findTypeMetadata(target, property),
      transforms: allTransforms.filter((each) => applies(each.options?.groups)).map((each) => each.transformFn),
      shownTo: groupsCanShow ? options?.groups : undefined,
      allTransforms,
    });
  }
  const strategy = classes.map((owner) => store.getStrategy(owner)).find((found) => found !== 'none');
  return { exposedOnly: strategy === 'excludeAll', properties };
}

/** Whether a store's decorators hide or mask a field of the class, or name a class in which any store's do. */
function hidesIn(store: TransformerStorage, target: AbstractClass, seen = new Set<unknown>([target])): boolean {
  const { exposedOnly, properties } = rulesIn(store, target, 'out');
  const fields = [...properties.values()];
  if (exposedOnly || fields.some(({ excluded, transforms }) => excluded || transforms.length > 0)) return true;
  return fields.flatMap(classesNamedBy).some((inner) => {
    if (seen.has(inner)) return false;
    seen.add(inner);
    return hidesIn(store, inner, seen) || hidesIn(storage, inner, seen);
  });
}

function classesNamedBy({ type }: PropertyRules): AbstractClass[] {
  const named: unknown = type?.typeFunction?.length === 0 ? type.typeFunction() : undefined;
  const subTypes = type?.options?.discriminator?.subTypes ?? [];
  return [named, ...subTypes.map(({ value }) => value)].filter(isClass);
}

/** Throws if a class that a request fills in has decorators from another copy of class-transformer. */
export function refuseInputRulesInOtherCopy(target: AbstractClass): void {
  const copy = otherCopies().find(({ store }) => rulesIn(store, target, 'in').properties.size > 0);
  if (copy) throw secondCopyError(target, copy);
}

const cleared = new WeakSet<AbstractClass>();

/** Only what hides counts, since an app may return the models that a library has built with a copy of its own. */
function refuseHidingInOtherCopy(target: AbstractClass): void {
  if (cleared.has(target)) return;
  const copy = otherCopies().find(({ store }) => hidesIn(store, target));
  if (copy) throw secondCopyError(target, copy);
  cleared.add(target);
}

/** What the decorators alone say. */
export function statedRules(target: AbstractClass, direction: Direction, groups?: readonly string[]): TransformerRules {
  refuseHidingInOtherCopy(target);
  return rulesIn(storage, target, direction, groups);
}

/** What the decorators say. An answer also hides the fields that a derived class has left out. */
export function transformerRules(
  target: AbstractClass,
  direction: Direction,
  groups?: readonly string[],
): TransformerRules {
  const rules = statedRules(target, direction, groups);
  if (direction === 'in') return rules;
  for (const [property, name] of omittedFieldsOf(target))
    rules.properties.set(property, { name, exposed: false, excluded: true, type: undefined, transforms: [] });
  return rules;
}
