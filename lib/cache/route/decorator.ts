import { badOption, misconfigured } from '../../errors';
import { routes } from '../../routing/decorators';
import { type LevelDecorator, Records } from '../../routing/metadata';
import type { HandlerRoute } from '../../routing/route-table';
import { isRecord } from '../../support';
import { BaseCache } from '../base-cache';
import { type CachePolicy, checkPolicy } from '../options';
import { StaticCache } from '../static/static-cache';

export interface CacheChoice {
  /** The class stands for the app's own `StaticCache`, and undefined for its default cache. */
  cache: BaseCache | typeof StaticCache | undefined;
  policy: CachePolicy;
}

const choices = new Records<CacheChoice>();

/**
 * Stores a GET route's answers. On a controller, it covers each of its GET routes.
 *
 * @example
 * `@Get('/report') @Cache({ ttl: 60 }) report() {}`
 */
export function Cache(policy?: CachePolicy): LevelDecorator;
export function Cache(cache: BaseCache | typeof StaticCache, policy?: CachePolicy): LevelDecorator;
export function Cache(
  ...args: [first?: CachePolicy | BaseCache | typeof StaticCache, policy?: CachePolicy]
): LevelDecorator {
  const [first, second = {}] = args;
  const named = first instanceof BaseCache || first === StaticCache;
  if (!named && args.length > 0 && !isRecord(first)) {
    const cure = 'Give StaticCache, a cache made with new, or options. An undefined value points to a circular import.';
    const given = typeof first === 'function' ? `the class ${first.name}` : String(first);
    throw badOption(`@Cache got ${given}.\n${cure}`);
  }
  const policy = named ? second : ((first ?? {}) as CachePolicy);
  checkPolicy('@Cache', policy);
  return choices.decorator('Cache', { cache: named ? (first as CacheChoice['cache']) : undefined, policy });
}

export function cacheChoiceOf({ info, level }: HandlerRoute): CacheChoice | undefined {
  const own = choices.inherited(info.controller, info.member).at(-1);
  if (info.kind === 'handler' && info.methods.includes('GET')) return own ?? choices.inherited(info.controller).at(-1);
  const alsoGet = routes
    .inherited(info.controller, info.member)
    .some(({ kind, methods }) => !kind && methods.includes('GET'));
  if (!own || alsoGet) return undefined;
  throw misconfigured(
    'FW_BAD_DECORATOR',
    `${level.label} has @Cache, but only answers to GET are stored.\nRemove @Cache from it.`,
  );
}
