import type { Ioredis } from './client';

/** Sets `now` to the server's milliseconds. Where an ACL forbids TIME it is 0, and so no script is ever late. */
const READ_CLOCK = `
  local time = redis.pcall('TIME')
  local now = time.err and 0 or time[1] * 1000 + math.floor(time[2] / 1000)`;

const REFUSE_IF_LATE = `${READ_CLOCK}
  if now > tonumber(ARGV[#ARGV]) then return redis.error_reply('The command came too late') end`;

/**
 * Runs a script only if the server gets to it within `timeoutMs`. A paused server would otherwise run it long after its
 * caller had given up. The deadline is by the server's own clock, which may differ from ours.
 */
export async function evalInTime(
  client: Ioredis,
  timeoutMs: number,
  lua: string,
  keys: readonly string[],
  args: readonly (string | number)[],
): Promise<unknown> {
  const began = performance.now();
  // With the keys, so that a cluster asks the server that holds them.
  const serverTime = Number(await client.eval(`${READ_CLOCK} return now`, keys.length, ...keys));
  const leftMs = Math.floor(timeoutMs - (performance.now() - began));
  if (leftMs <= 0) throw new Error(`No answer within ${timeoutMs} ms`);
  return client.eval(REFUSE_IF_LATE + lua, keys.length, ...keys, ...args, serverTime + leftMs);
}
