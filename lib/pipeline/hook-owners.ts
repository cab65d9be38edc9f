import type { FastifyInstance, onRouteHookHandler, RouteOptions } from 'fastify';
import { GUARD_HOOKS, hooksOf } from './plugin-hooks';

/** The plugin that has added a hook. */
export interface HookOwner {
  /** Empty if it has none. */
  readonly name: string;
  /** Whether its hooks are known neither to refuse a request nor to change its answer. */
  readonly isObserver: boolean;
}

/** A hook that may refuse a route's requests, or change their answers. */
export interface PluginGuard {
  readonly kind: string;
  readonly plugin: string;
}

const UNKNOWN: HookOwner = { name: '', isObserver: false };
const ofServers = new WeakMap<object, HookOwners>();

function listOf(hooks: unknown): object[] {
  return [hooks ?? []].flat();
}

/** Knows which plugin each of one server's hooks came from. A hook that it cannot place is a guard. */
export class HookOwners {
  readonly #owners = new WeakMap<object, HookOwner>();
  /** The handler inside each one that an observer has put around it. */
  readonly #innerHandlers = new WeakMap<object, object>();

  static of({ server }: FastifyInstance): HookOwners {
    if (!ofServers.has(server)) ofServers.set(server, new HookOwners());
    return ofServers.get(server)!;
  }

  /** Gives `owner` the hooks that the scope gains from the plugin that `register` adds, and from those inside that. */
  track(scope: FastifyInstance, owner: HookOwner, register: () => void): void {
    let earlier: Record<string, number> = {};
    scope.after(() => {
      earlier = Object.fromEntries(Object.entries(hooksOf(scope) ?? {}).map(([kind, list]) => [kind, list!.length]));
    });
    register();
    scope.after(() => {
      for (const kind of [...GUARD_HOOKS, 'onRoute']) this.assign(scope, kind, owner, earlier[kind]);
    });
  }

  /** Gives `owner` the scope's hooks of one kind, from this index on. */
  assign(scope: FastifyInstance, kind: string, owner: HookOwner, from = 0): void {
    const hooks = hooksOf(scope)?.[kind] ?? [];
    for (let index = from; index < hooks.length; index++) {
      if (kind === 'onRoute') hooks[index] = this.#watchRoutes(hooks[index] as onRouteHookHandler, owner);
      else this.#setOwner(hooks[index] as object, owner);
    }
  }

  /** The guards of a route that was added with this handler. If hooks cannot be listed, it counts as having one. */
  guardsOf(scope: FastifyInstance, route: RouteOptions, handler: object): PluginGuard[] {
    const hooks = hooksOf(scope);
    if (!hooks) return [{ kind: 'onRequest', plugin: '' }];
    const guards: PluginGuard[] = GUARD_HOOKS.flatMap((kind) =>
      this.#guardsAmong([...listOf(hooks[kind]), ...listOf(route[kind])]).map(({ name }) => ({ kind, plugin: name })),
    );
    let outermost: object = route.handler;
    while (this.#innerHandlers.has(outermost)) outermost = this.#innerHandlers.get(outermost)!;
    if (outermost !== handler) guards.push({ kind: 'onRoute', plugin: this.#owners.get(outermost)?.name ?? '' });
    return guards;
  }

  #guardsAmong(hooks: readonly object[]): HookOwner[] {
    return hooks.map((hook) => this.#owners.get(hook) ?? UNKNOWN).filter(({ isObserver }) => !isObserver);
  }

  /** A function that two plugins add is a guard if either of them is. */
  #setOwner(hook: object, owner: HookOwner): void {
    if (this.#owners.get(hook)?.isObserver !== false) this.#owners.set(hook, owner);
  }

  /** Wraps an `onRoute` hook, to note what it adds to each route. */
  #watchRoutes(onRoute: onRouteHookHandler, owner: HookOwner): onRouteHookHandler {
    const watch = (scope: FastifyInstance, route: Parameters<onRouteHookHandler>[0]): void => {
      const { handler } = route;
      const before = GUARD_HOOKS.map((kind) => listOf(route[kind]));
      void onRoute.call(scope, route);
      for (const [index, kind] of GUARD_HOOKS.entries()) this.#noteChange(before[index]!, listOf(route[kind]), owner);
      if (route.handler === handler) return;
      if (owner.isObserver) this.#innerHandlers.set(route.handler, handler);
      else this.#setOwner(route.handler, owner);
    };
    return function (route) {
      watch(this, route);
    };
  }

  #noteChange(before: readonly object[], after: readonly object[], owner: HookOwner): void {
    // A tracer replaces a route's hooks with wrappers, and a guard that is wrapped is still a guard.
    const [wrappedGuard] = this.#guardsAmong(before.filter((hook) => !after.includes(hook)));
    const added = after.filter((hook) => !before.includes(hook));
    // One is enough to guard the route. Those after it include the tracer's own, which other routes share.
    if (wrappedGuard && added[0]) this.#setOwner(added[0], wrappedGuard);
    for (const hook of added) this.#setOwner(hook, owner);
  }
}
