import type {
  ExcludeMetadata,
  ExposeMetadata,
  TransformationType,
  TransformMetadata,
  TypeMetadata,
} from 'class-transformer';
import { misconfigured } from '../errors';
import { type AbstractClass, isBundled } from '../support';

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

/** A bundler that prefers ES modules gives the app that build of the package, and us the store of the CommonJS one. */
function refuseOtherBuild(): void {
  const { Exclude } = require('class-transformer') as typeof import('class-transformer');
  class Probe {}
  Exclude()(Probe);
  if (storage._excludeMetadatas.delete(Probe)) return;
  throw misconfigured(
    'FW_DUPLICATE_PACKAGE',
    'This bundle has two builds of class-transformer, so its decorators would hide and convert nothing.\n' +
      "Have the bundler prefer a package's `main` to its `module`, as esbuild does unless mainFields is set.",
  );
}

if (isBundled) refuseOtherBuild();
