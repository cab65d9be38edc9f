import type { Class } from '../support';
import type { Mount } from './include';
import type { LevelOptions } from './level';

/** A controller class, or what `Include` gives. */
export type RouteEntry = Class | Mount;

/** What routing needs to know of an App or a ChildApp. */
export abstract class RouteGroup {
  readonly #routes: RouteEntry[];

  /** @internal */
  constructor(routes: readonly RouteEntry[]) {
    this.#routes = [...routes];
  }

  /** @internal */
  get routeEntries(): RouteEntry[] {
    return this.#routes;
  }

  /** @internal */
  abstract get levelOptions(): LevelOptions;

  /** @internal The last chance to add routes, just before they are read. */
  abstract prepare(): Promise<void>;
}
