import { AsyncLocalStorage } from 'node:async_hooks';
import { misconfigured } from '../errors';
import type { Context, State } from './context';
import type { HttpRequest } from './request';

interface CurrentRequest {
  readonly ctx: Context;
  /** Gets the name of `g` or `requestContext` whenever that is used. */
  readonly onUse?: (name: string) => void;
}

// Node installs its hooks on the first `run`, so apps without `requestContext` pay nothing.
const storage = new AsyncLocalStorage<CurrentRequest>();

export function withRequestContext<T>(ctx: Context, work: () => T): T {
  return storage.run({ ctx }, work);
}

/** Tells `onUse` when `work`, or anything that it calls or awaits, uses `g` or `requestContext`. */
export function watchRequestContext<T>(onUse: (name: string) => void, work: () => T): T {
  const outer = storage.getStore();
  if (!outer) return work();
  const tellAll = (name: string): void => {
    onUse(name);
    outer.onUse?.(name);
  };
  return storage.run({ ctx: outer.ctx, onUse: tellAll }, work);
}

// Module loaders, test runners and `await` look for these on every export, outside any request.
const PROBED = new Set(['then', '__esModule', '$$typeof', 'prototype', 'constructor', '_isMockFunction']);

function proxyOfCurrent<T extends object>(name: string, pick: (ctx: Context) => T): T {
  const current = (): T => {
    const store = storage.getStore();
    store?.onUse?.(name);
    if (store) return pick(store.ctx);
    throw misconfigured(
      'FW_NO_REQUEST_CONTEXT',
      `\`${name}\` works only during a request, in an app that has the option \`requestContext: true\`.`,
    );
  };
  return new Proxy({} as T, {
    get(_, key) {
      if ((typeof key === 'symbol' || PROBED.has(key)) && !storage.getStore()) return undefined;
      const target = current();
      const value: unknown = Reflect.get(target, key);
      // Methods use private fields, which a proxy does not have.
      return typeof value === 'function' && !Object.hasOwn(target, key) ? value.bind(target) : value;
    },
    set: (_, key, value) => Reflect.set(current(), key, value),
    has: (_, key) => Reflect.has(current(), key),
    deleteProperty: (_, key) => Reflect.deleteProperty(current(), key),
    ownKeys: () => Reflect.ownKeys(current()),
    getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(current(), key),
  });
}

/** The current request's `ctx.state`, from anywhere. Needs `requestContext: true`. */
export const g: State = proxyOfCurrent('g', (ctx) => ctx.state);

/** The current request's `ctx.request`, from anywhere. Needs `requestContext: true`. */
export const requestContext: HttpRequest = proxyOfCurrent('requestContext', (ctx) => ctx.request);
