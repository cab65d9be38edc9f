import type {
  ExcludeMetadata,
  ExposeMetadata,
  TransformationType,
  TransformMetadata,
  TypeMetadata,
} from 'class-transformer';
import type { AbstractClass } from '../support';

export interface TransformerStorage {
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
  _excludeMetadatas: Map<AbstractClass, unknown>;
  _typeMetadatas: Map<AbstractClass, Map<string, unknown>>;
  _transformMetadatas: Map<AbstractClass, Map<string, unknown>>;
}

// class-transformer has no public way to read what its decorators recorded.
export const storage: TransformerStorage = require('class-transformer/cjs/storage').defaultMetadataStorage;
