import { badOption } from '../errors';
import type { Context } from '../http/context';
import { isHeaderName } from '../http/headers';
import { checkNotNegative, checkOptionNames, checkPositive, isPlain, isRecord } from '../support';
import { checkTags } from './tags';

/** What decides whether, where and for how long an answer is stored. A route's values override its cache's. */
export interface CachePolicy {
  /** Seconds for which an entry is fresh: 60 by default, and without end in a `StaticCache`. */
  ttl?: number;
  /** Request headers whose values make separate variants of a key. */
  varyHeaders?: readonly string[];
  /** Gives the key in place of `GET:/path?query`. All callers with one key get one answer. */
  key?: (ctx: Context) => string;
  /** Says that the answer is the same for every caller, whatever the handler reads. */
  shared?: boolean;
  /** Bytes in the largest body to store; 1 MiB by default. */
  maxSize?: number;
  /** Names for `invalidate({ tags })`. A route's are added to its cache's. A function runs before the look-up. */
  tags?: readonly string[] | ((ctx: Context) => readonly string[]);
  /** Seconds after `ttl` in which the old answer is given while one refresh runs. */
  staleWhileRevalidate?: number;
  /** Seconds after `ttl` in which the old answer is given in place of a 5xx. */
  staleIfError?: number;
  /** Query parameters that are no part of the key, such as `['utm_*', 'fbclid']`, or true for all. None by default. */
  ignoreQuery?: boolean | readonly string[];
  /** Further statuses to store, thrown or returned, each for so many seconds: `{ 404: 30, 301: 3600 }`. */
  statuses?: Readonly<Record<number, number>>;
  /**
   * For a `StaticCache`: the seconds, up to 300, for which the engine answers credentials that the guards have accepted.
   * Signing out takes up to this long to show. Off by default.
   */
  recheckAfter?: number;
}

const STALE_OPTIONS = ['staleWhileRevalidate', 'staleIfError'] as const;
export const POLICY_OPTIONS: readonly string[] = [
  'ttl',
  'varyHeaders',
  'key',
  'shared',
  'maxSize',
  'tags',
  'ignoreQuery',
  'statuses',
  'recheckAfter',
  ...STALE_OPTIONS,
];
const LONGEST_RECHECK = 300;
export const DEFAULT_MAX_SIZE = 1024 * 1024;
export const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;

/** These answer one caller, or one request's range, conditions or timing. */
const NEVER_STORED = [206, 304, 401, 403, 407, 408, 412, 416, 429];

/** The rule for `lib/http/ignored-query.ts`. */
export function ignoredBy({ ignoreQuery = false }: CachePolicy): readonly string[] {
  if (typeof ignoreQuery !== 'boolean') return ignoreQuery;
  return ignoreQuery ? ['*'] : [];
}

function checkIgnoreQuery(owner: string, policy: CachePolicy): void {
  const ignored = ignoredBy(policy);
  // These characters mean the same before and after a query is decoded.
  const isName = (name: unknown): boolean => typeof name === 'string' && /^(?=.)[\w.~-]*\*?$/.test(name);
  if (Array.isArray(ignored) && ignored.every(isName)) return;
  const names = "names of letters, digits and _.~-, which may end in *, such as ['utm_*', 'fbclid']";
  throw badOption(`${owner}: ignoreQuery must be true, false, or a list of ${names}.`);
}

function checkStatuses(owner: string, { statuses = {} }: CachePolicy): void {
  if (!isRecord(statuses) || !isPlain(statuses))
    throw badOption(`${owner}: statuses must give seconds by status, such as { 404: 30 }.`);
  for (const [status, seconds] of Object.entries(statuses)) {
    checkPositive(owner, `statuses[${status}]`, seconds ?? null);
    if (/^[2-4]\d\d$/.test(status) && !NEVER_STORED.includes(Number(status))) continue;
    const cure = `Give statuses from 200 to 499, other than ${NEVER_STORED.join(', ')}.`;
    throw badOption(`${owner}: statuses has ${status}, which is never stored.\n${cure}`);
  }
}

/** `others` are the owner's further option names. */
export function checkPolicy(owner: string, policy: CachePolicy, others: readonly string[] = []): void {
  checkOptionNames(owner, policy, [...POLICY_OPTIONS, ...others]);
  checkPositive(owner, 'ttl', policy.ttl);
  checkPositive(owner, 'maxSize', policy.maxSize);
  checkTags(owner, policy.tags);
  checkIgnoreQuery(owner, policy);
  checkStatuses(owner, policy);
  checkNotNegative(owner, 'recheckAfter', policy.recheckAfter);
  if (policy.recheckAfter! > LONGEST_RECHECK)
    throw badOption(
      `${owner}: recheckAfter is ${policy.recheckAfter}, for which a sign-out would not show. Give ${LONGEST_RECHECK} seconds at most.`,
    );
  // Zero lets a route turn off what its cache has turned on.
  for (const name of STALE_OPTIONS) checkNotNegative(owner, name, policy[name]);
  const { varyHeaders = [], key, shared = false } = policy;
  let problem: string | undefined;
  if (!Array.isArray(varyHeaders) || !varyHeaders.every(isHeaderName))
    problem = 'varyHeaders must be a list of header names';
  if (key !== undefined && typeof key !== 'function') problem = 'key must be a function of (ctx)';
  if (typeof shared !== 'boolean') problem = 'shared must be true or false';
  if (problem) throw badOption(`${owner}: ${problem}.`);
}
