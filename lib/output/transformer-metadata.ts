import type { ExcludeMetadata, ExposeMetadata, TransformMetadata, TypeMetadata } from 'class-transformer';
import { TransformationType } from 'class-transformer';
import { type AbstractClass, lineage } from '../support';
import { omittedFieldsOf } from './omitted-fields';

interface TransformerStorage {
  findTypeMetadata(target: AbstractClass, property: string): TypeMetadata | undefined;
  findExposeMetadata(target: AbstractClass, property: string): ExposeMetadata | undefined;
  findTransformMetadatas(target: AbstractClass, property: string, type: TransformationType): TransformMetadata[];
  getExposedProperties(target: AbstractClass, type: TransformationType): string[];
  getExcludedProperties(target: AbstractClass, type: TransformationType): string[];
  getStrategy(target: AbstractClass): 'excludeAll' | 'exposeAll' | 'none';
  addTypeMetadata(metadata: TypeMetadata): void;
  addExposeMetadata(metadata: ExposeMetadata): void;
  addExcludeMetadata(metadata: ExcludeMetadata): void;
  addTransformMetadata(metadata: TransformMetadata): void;
  _typeMetadatas: Map<AbstractClass, Map<string, unknown>>;
  _transformMetadatas: Map<AbstractClass, Map<string, unknown>>;
}

// class-transformer has no public way to read what its decorators recorded.
export const storage: TransformerStorage = require('class-transformer/cjs/storage').defaultMetadataStorage;

/** What class-transformer's decorators say of one property, in one direction, when no group is asked for. */
export interface PropertyRules {
  /** Its name outside the class. */
  name: string;
  exposed: boolean;
  excluded: boolean;
  type: TypeMetadata | undefined;
  transforms: TransformMetadata['transformFn'][];
}

export interface TransformerRules {
  /** `@Exclude()` on the class. Unlike in class-transformer, a subclass inherits it. */
  exposedOnly: boolean;
  properties: Map<string, PropertyRules>;
}

/** What the decorators alone say. */
export function statedRules(target: AbstractClass, direction: 'in' | 'out'): TransformerRules {
  const type = direction === 'in' ? TransformationType.PLAIN_TO_CLASS : TransformationType.CLASS_TO_PLAIN;
  const classes = lineage(target);
  const exposed = storage.getExposedProperties(target, type);
  const excluded = storage.getExcludedProperties(target, type);
  const others = classes.flatMap((owner) => [
    ...(storage._typeMetadatas.get(owner)?.keys() ?? []),
    ...(storage._transformMetadatas.get(owner)?.keys() ?? []),
  ]);

  const properties = new Map<string, PropertyRules>();
  for (const property of [...exposed, ...excluded, ...others]) {
    const options = storage.findExposeMetadata(target, property)?.options;
    properties.set(property, {
      name: (exposed.includes(property) && options?.name) || property,
      exposed: exposed.includes(property),
      excluded: excluded.includes(property) || Boolean(options?.groups?.length),
      type: storage.findTypeMetadata(target, property),
      transforms: storage
        .findTransformMetadatas(target, property, type)
        .filter((transform) => !transform.options?.groups?.length)
        .map((transform) => transform.transformFn),
    });
  }
  const strategy = classes.map((owner) => storage.getStrategy(owner)).find((found) => found !== 'none');
  return { exposedOnly: strategy === 'excludeAll', properties };
}

/** What the decorators say. An answer also hides the fields that a derived class has left out. */
export function transformerRules(target: AbstractClass, direction: 'in' | 'out'): TransformerRules {
  const rules = statedRules(target, direction);
  if (direction === 'in') return rules;
  for (const [property, name] of omittedFieldsOf(target))
    rules.properties.set(property, { name, exposed: false, excluded: true, type: undefined, transforms: [] });
  return rules;
}
