import { badOption } from '../errors';
import type { Context } from '../http/context';
import { isHeaderName } from '../http/headers';
import { checkOptionNames, checkPositive } from '../support';

/** What decides whether, where and for how long an answer is stored. A route's values override its cache's. */
export interface CachePolicy {
  /** Seconds. */
  ttl?: number;
  /** Request headers whose values make separate variants of a key. */
  varyHeaders?: readonly string[];
  /** Gives the key in place of `GET:/path?query`. All callers with one key get one answer. */
  key?: (ctx: Context) => string;
  /** Says that the answer is the same for every caller, whatever the handler reads. */
  shared?: boolean;
  /** Bytes in the largest body to store; 1 MiB by default. */
  maxSize?: number;
}

export const POLICY_OPTIONS: readonly string[] = ['ttl', 'varyHeaders', 'key', 'shared', 'maxSize'];
export const DEFAULT_MAX_SIZE = 1024 * 1024;
export const DEFAULT_MAX_BYTES = 64 * 1024 * 1024;

/** `others` are the owner's further option names. */
export function checkPolicy(owner: string, policy: CachePolicy, others: readonly string[] = []): void {
  checkOptionNames(owner, policy, [...POLICY_OPTIONS, ...others]);
  checkPositive(owner, 'ttl', policy.ttl);
  checkPositive(owner, 'maxSize', policy.maxSize);
  const { varyHeaders = [], key, shared = false } = policy;
  let problem: string | undefined;
  if (!Array.isArray(varyHeaders) || !varyHeaders.every(isHeaderName))
    problem = 'varyHeaders must be a list of header names';
  if (key !== undefined && typeof key !== 'function') problem = 'key must be a function of (ctx)';
  if (typeof shared !== 'boolean') problem = 'shared must be true or false';
  if (problem) throw badOption(`${owner}: ${problem}.`);
}
