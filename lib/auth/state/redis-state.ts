import { evalInTime } from '../../redis/eval-in-time';
import type { RedisClient } from '../../redis/client';
import { OPERATIONS, type State } from './operations';
import { RedisLink, TIMEOUT_MS } from '../../redis/redis-link';

/** In Redis. It connects on first use, and disconnects when the last app that started it stops. */
export class RedisState implements State {
  readonly #redis: string | RedisClient;
  #link: RedisLink | undefined;
  #apps = 0;

  constructor(redis: string | RedisClient) {
    this.#redis = redis;
  }

  async start(): Promise<void> {
    this.#apps++;
    await this.#open().ready;
  }

  stop(): void {
    this.#apps = Math.max(this.#apps - 1, 0);
    if (this.#apps > 0) return;
    this.#link?.close();
    this.#link = undefined;
  }

  run: State['run'] = async (name, keys, args, onOutage) => {
    const link = this.#open();
    await link.ready;
    return link.attempt(async () => {
      // The app's own client would queue the command, and run it long after its request was answered.
      if (link.client.status !== 'ready') throw new Error('There is no connection.');
      const { lua, mayRunLate } = OPERATIONS[name];
      if (mayRunLate) return Number(await link.client.eval(lua, keys.length, ...keys, ...args));
      return Number(await evalInTime(link.client, TIMEOUT_MS, lua, keys, args));
    }, onOutage);
  };

  #open(): RedisLink {
    this.#link ??= new RedisLink(this.#redis);
    return this.#link;
  }
}
