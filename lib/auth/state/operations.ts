import type { ExpiringMap } from './expiring-map';

export type Arguments = readonly (string | number)[];

/** One atomic change, written once for Redis and once for memory. */
interface Operation {
  readonly lua: string;
  /** Set where it does no harm after its caller has given up. Any other is dropped then. */
  readonly mayRunLate?: boolean;
  inMemory(map: ExpiringMap, keys: readonly string[], args: Arguments): number;
}

/** An attempt has this many counts of wrong passwords, and then as many of checks that failed. */
const COUNTS = 3;

function increment(map: ExpiringMap, key: string, windowMs: number): void {
  const count = map.get(key);
  if (count) count.value = Number(count.value) + 1;
  else map.set(key, 1, windowMs);
}

function decrement(map: ExpiringMap, key: string): void {
  const count = map.get(key);
  if (count && Number(count.value) > 1) count.value = Number(count.value) - 1;
  else map.delete(key);
}

/**
 * Adds one to each of the first three counts and gives 0, unless any count is at its limit. Then it changes nothing, and
 * gives the milliseconds to wait. The arguments are the window in milliseconds, then a limit for each key.
 */
const countAttempt: Operation = {
  lua: `
    local wait = 0
    for i, key in ipairs(KEYS) do
      if tonumber(redis.call('GET', key) or 0) >= tonumber(ARGV[i + 1]) then
        wait = math.max(wait, redis.call('PTTL', key), 1)
      end
    end
    if wait > 0 then return wait end
    for i = 1, ${COUNTS} do
      if redis.call('INCR', KEYS[i]) == 1 then redis.call('PEXPIRE', KEYS[i], ARGV[1]) end
    end
    return 0`,
  inMemory(map, keys, [windowMs, ...limits]) {
    let wait = 0;
    for (const [index, key] of keys.entries()) {
      const count = map.get(key);
      if (count && Number(count.value) >= Number(limits[index])) wait = Math.max(wait, count.expiresAt - Date.now(), 1);
    }
    if (wait > 0) return wait;
    for (const key of keys.slice(0, COUNTS)) increment(map, key, Number(windowMs));
    return 0;
  },
};

/** Clears the first count of each kind, and takes the attempt off the other counts of wrong passwords. */
const forgiveAttempt: Operation = {
  mayRunLate: true,
  lua: `
    redis.call('DEL', KEYS[1], KEYS[${COUNTS} + 1])
    for i = 2, ${COUNTS} do
      if redis.call('DECR', KEYS[i]) <= 0 then redis.call('DEL', KEYS[i]) end
    end
    return 0`,
  inMemory(map, keys) {
    map.delete(keys[0]!);
    map.delete(keys[COUNTS]!);
    for (const key of keys.slice(1, COUNTS)) decrement(map, key);
    return 0;
  },
};

/** Moves an attempt from the wrong passwords to the checks that failed. The argument is the window in milliseconds. */
const recountAsFailure: Operation = {
  mayRunLate: true,
  lua: `
    for i = 1, ${COUNTS} do
      if redis.call('DECR', KEYS[i]) <= 0 then redis.call('DEL', KEYS[i]) end
      local failures = KEYS[${COUNTS} + i]
      if redis.call('INCR', failures) == 1 then redis.call('PEXPIRE', failures, ARGV[1]) end
    end
    return 0`,
  inMemory(map, keys, [windowMs]) {
    for (const key of keys.slice(0, COUNTS)) decrement(map, key);
    for (const key of keys.slice(COUNTS)) increment(map, key, Number(windowMs));
    return 0;
  },
};

const REFUSED = 0;
export const REPLACED = 1;
export const REUSED = 2;

/**
 * Makes `next` the good token of a family if `used` is that now, and otherwise ends the family. The arguments are
 * those two, the record's lifetime in milliseconds, and 1 if a family without a record may begin.
 */
const replaceToken: Operation = {
  lua: `
    local good = redis.call('GET', KEYS[1])
    if good == 'ended' or (not good and ARGV[4] ~= '1') then return ${REFUSED} end
    local reused = good and good ~= ARGV[1]
    redis.call('SET', KEYS[1], reused and 'ended' or ARGV[2], 'PX', ARGV[3])
    return reused and ${REUSED} or ${REPLACED}`,
  inMemory(map, [key], [used, next, lifetimeMs, mayBegin]) {
    const good = map.get(key!)?.value;
    if (good === 'ended' || (good === undefined && mayBegin !== 1)) return REFUSED;
    const reused = good !== undefined && good !== used;
    map.set(key!, reused ? 'ended' : next!, Number(lifetimeMs));
    return reused ? REUSED : REPLACED;
  },
};

/** Leaves a family no good token. The argument is the record's lifetime in milliseconds. */
const endFamily: Operation = {
  mayRunLate: true,
  lua: `
    redis.call('SET', KEYS[1], 'ended', 'PX', ARGV[1])
    return 0`,
  inMemory(map, [key], [lifetimeMs]) {
    map.set(key!, 'ended', Number(lifetimeMs));
    return 0;
  },
};

export const OPERATIONS = { countAttempt, forgiveAttempt, recountAsFailure, replaceToken, endFamily };

export type OperationName = keyof typeof OPERATIONS;

/** Where operations run. */
export interface State {
  /** Gives nothing if it cannot be reached, and tells `onOutage` why. */
  run(
    name: OperationName,
    keys: readonly string[],
    args: Arguments,
    onOutage: (reason: string) => void,
  ): Promise<number | undefined>;
}
