import type { AbstractClass } from '../support';

/** Names a body's type for OpenAPI: a class, a Standard Schema, or one of them in a list. */
export type Model = AbstractClass | { readonly '~standard': unknown } | readonly [Model];

export interface ResponseSpec {
  model?: Model;
  description?: string;
  mediaType?: string;
}
