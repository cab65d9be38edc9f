import { LEASE_MS } from './lease';

export const VERSION = 1;

/**
 * How far the invalidations have got. `sequence` counts them, and `generation` is new whenever Redis may have forgotten
 * something. A process that finds itself at another position than Redis has missed one.
 */
export interface Position {
  generation: string;
  sequence: number;
}

/** `from` is the sender's link, and `id` one of that link's requests. */
export type RedisMessage =
  | ({ type: 'invalidate'; from: string; id: string; target: string } & Position)
  | ({ type: 'grant'; id: string } & Position)
  | { type: 'confirm'; from: string; id: string };

/** Undefined for what is not a message of this version. */
export function parseMessage(text: string): RedisMessage | undefined {
  try {
    const message = JSON.parse(text) as RedisMessage & { version: unknown };
    return message.version === VERSION ? message : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Both scripts begin with this. They keep one hash, whose field `lease:<link>` says when that link's lease ends.
 *
 * After a restart or a failover the hash is missing or, worse, is an older copy, which the server's run id gives away.
 * Leases may then be running that Redis does not know of, so one is recorded in the name of all of them.
 */
const PRELUDE = `
local state, channel, link, id = KEYS[1], ARGV[1], ARGV[2], ARGV[3]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local server = string.match(redis.call('INFO', 'server'), 'run_id:(%x+)')
if not server then return redis.error_reply('ERR INFO gives no run_id, so a restart would go unnoticed') end
if redis.call('HGET', state, 'server') ~= server then
  redis.call('DEL', state)
  redis.call('HSET', state, 'server', server, 'generation', link .. ' ' .. id, 'sequence', 0,
    'lease:forgotten', now + ${LEASE_MS})
end

local function running_leases()
  local leases, fields = {}, redis.call('HGETALL', state)
  for i = 1, #fields, 2 do
    local holder = string.match(fields[i], '^lease:(.*)')
    local left = holder and fields[i + 1] - now
    if holder and left > 0 then leases[holder] = math.min(left, ${LEASE_MS}) end
    if holder and left <= 0 then redis.call('HDEL', state, fields[i]) end
  end
  return leases
end

local function publish(to, message)
  message.version = ${VERSION}
  message.id = id
  message.generation = redis.call('HGET', state, 'generation')
  message.sequence = tonumber(redis.call('HGET', state, 'sequence'))
  redis.call('PUBLISH', to, cjson.encode(message))
end
`;

/** The grant is published and not returned, so that it arrives after every earlier invalidation. */
export const RENEW = `${PRELUDE}
-- A new holder clears away the leases of processes that have died.
if redis.call('HSET', state, 'lease:' .. link, now + ${LEASE_MS}) == 1 then running_leases() end
publish(channel .. ':' .. link, { type = 'grant' })
`;

/** Takes the target as JSON. Returns JSON with the milliseconds that are left of each running lease. */
export const INVALIDATE = `${PRELUDE}
redis.call('HINCRBY', state, 'sequence', 1)
publish(channel, { type = 'invalidate', from = link, target = ARGV[4] })
return cjson.encode(running_leases())
`;

export const RELEASE = `redis.call('HDEL', KEYS[1], 'lease:' .. ARGV[2])`;
