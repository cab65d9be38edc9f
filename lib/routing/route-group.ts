import { noteDeclaration } from '../errors';
import type { LevelOptions } from './level';

/** What routing needs to know of an App or a ChildApp. */
export abstract class RouteGroup {
  readonly #routes: unknown[];

  /** @internal */
  constructor(routes: readonly unknown[]) {
    this.#routes = [...routes];
    noteDeclaration(this);
  }

  /** @internal As the user gave them. They are checked when the route table is built. */
  get routeEntries(): unknown[] {
    return this.#routes;
  }

  /** @internal */
  abstract get levelOptions(): LevelOptions;

  /** @internal The last chance to add routes, just before they are read. */
  abstract prepare(): Promise<void>;

  /** @internal It refuses changes while any server serves it. */
  abstract countServers(change: 1 | -1): void;
}
