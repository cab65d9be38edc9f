import { checkOptionNames, checkPositive, within } from '../../support';

/** For a store whose database is a server. */
export interface UserStoreOptions {
  /** How long a call may take, with its wait for a connection; 10,000 by default. */
  timeoutMs?: number;
  /** How long a start waits for one migration, for one new index, or for another start; 600,000 by default. */
  migrationTimeoutMs?: number;
}

export type TimeLimits = Required<UserStoreOptions>;

/** The drivers take whole numbers, and a timer of more than this fires at once. */
const LONGEST_MS = 2 ** 31 - 1;

export function readTimeLimits(owner: string, options: UserStoreOptions): TimeLimits {
  checkOptionNames(owner, options, ['timeoutMs', 'migrationTimeoutMs']);
  const read = (name: keyof TimeLimits, byDefault: number): number => {
    checkPositive(owner, name, options[name]);
    return Math.min(Math.ceil(options[name] ?? byDefault), LONGEST_MS);
  };
  return { timeoutMs: read('timeoutMs', 10_000), migrationTimeoutMs: read('migrationTimeoutMs', 600_000) };
}

/**
 * How long a pool keeps a connection that is not in use. It is at most a call's limit, so that once a call has timed out,
 * the connections that went silent along with its own are gone too, and do not fail a call each.
 */
export function idleLimit({ timeoutMs }: TimeLimits): number {
  return Math.min(timeoutMs, 10_000);
}

/** Fails if `work` takes more than `ms`, after calling `giveUp`. */
export async function answerWithin<T>(owner: string, ms: number, work: Promise<T>, giveUp?: () => void): Promise<T> {
  return within(ms, work, () => {
    giveUp?.();
    throw new Error(`${owner}: no answer within ${ms} ms.`);
  });
}
