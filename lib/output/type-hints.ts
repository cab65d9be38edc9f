import type { DiscriminatorDescriptor } from 'class-transformer';
import type { AbstractClass } from '../support';
import type { CopySource } from './copy-source';

/** What one `@Type` says of a member. */
export interface NamedType {
  readonly type: AbstractClass | undefined;
  readonly discriminator: DiscriminatorDescriptor | undefined;
  /** Whether the `@Type` is not the holder's own, but that of a class which the route declares. */
  readonly isDeclaredOnly: boolean;
}

/** What is known of a value from where it stands, beside its own class. For a collection, it holds for each item. */
export interface TypeHints {
  readonly named?: readonly NamedType[];
  /** Whether a plain object here stands for a Map, so that its members are the items. */
  readonly isMap?: boolean;
  /** The class that the OpenAPI document gives it, by `returns` or by the type of a field in there. */
  readonly documented?: AbstractClass;
  /** Whether the route has `filterResponses`. */
  readonly filtered?: boolean;
  /** Hears of each field, as `Class.property`, whose transform was not applied to a row. */
  readonly onSkip?: (field: string) => void;
  readonly source?: CopySource;
}
