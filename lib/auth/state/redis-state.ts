import { GUARD_TIMEOUT_MS, RedisConnection } from '../../redis/connection';
import { evalInTime } from '../../redis/eval-in-time';
import type { RedisSource } from '../../redis/client';
import { OPERATIONS, type State } from './operations';

/** In Redis. It connects on first use, and disconnects when the last app that started it stops. */
export class RedisState extends RedisConnection implements State {
  constructor(redis: RedisSource) {
    super(redis, GUARD_TIMEOUT_MS);
  }

  run: State['run'] = async (name, keys, args, onOutage) => {
    const { lua, mayRunLate } = OPERATIONS[name];
    await this.firstTry();
    return this.attempt(async (client) => {
      if (mayRunLate) return Number(await client.eval(lua, keys.length, ...keys, ...args));
      return Number(await evalInTime(client, this.timeoutMs, lua, keys, args));
    }, onOutage);
  };
}
