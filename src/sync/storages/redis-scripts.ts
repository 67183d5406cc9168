/** Every script is given these keys, in this order, and the holder of a lease or the queue as its first argument. */
export const KEY_NAMES = ['operations', 'lease', 'token', 'state', 'dead', 'synced'] as const;

const PRELUDE = `local ${KEY_NAMES.join(', ')}, queues = unpack(KEYS)
-- unpack() is limited by Lua's stack.
local function callWith(command, key, list)
  for first = 1, #list, 1000 do redis.call(command, key, unpack(list, first, math.min(first + 999, #list))) end
end
`;

const open = (body: string): string => PRELUDE + body;

/**
 * A full Redis refuses a script whose first write may take memory, and lets any other run to its end. A worker's
 * scripts are what empties it, so they start with a write that takes none and changes nothing.
 */
const evenWhenFull = (body: string): string => open(`redis.call('PERSIST', token)\n${body}`);

/** Gives 0, having done nothing, unless the lease is still held. */
const fenced = (body: string): string =>
  evenWhenFull(`if redis.call('GET', lease) ~= ARGV[1] then return 0 end\n${body}\nreturn 1`);

/** Lists travel as JSON, which is far cheaper for the client than an argument for each item. */
export const scripts = {
  register: open(`redis.call('SADD', queues, ARGV[1])
    for _, key in ipairs(cjson.decode(ARGV[4])) do
      redis.call('XADD', operations, '*', 'format', ARGV[2], 'kind', ARGV[3], 'key', key)
    end`),
  count: open(`return redis.call('XLEN', operations)`),
  read: open(`local flat = {}
    for _, entry in ipairs(redis.call('XRANGE', operations, '-', '+', 'COUNT', ARGV[2])) do
      flat[#flat + 1] = { entry[1], entry[2][2], entry[2][4], entry[2][6] }
    end
    return #flat > 0 and cjson.encode(flat) or '[]'`),
  acquire: evenWhenFull(`if not redis.call('SET', lease, ARGV[2], 'NX', 'PX', ARGV[3]) then return 0 end
    redis.call('SADD', queues, ARGV[1])
    return redis.call('INCR', token)`),
  renew: fenced(`redis.call('PEXPIRE', lease, ARGV[2])`),
  checkpoint: fenced(`if redis.call('EXISTS', dead) == 1 then callWith('HDEL', dead, cjson.decode(ARGV[2])) end
    callWith('HSET', dead, cjson.decode(ARGV[3]))
    callWith('HDEL', state, cjson.decode(ARGV[4]))
    callWith('HSET', state, { unpack(ARGV, 5) })`),
  finish: fenced(`callWith('XDEL', operations, cjson.decode(ARGV[2]))
    redis.call('DEL', lease)`),
  getState: open(`return redis.call('HGET', state, ARGV[2])`),
  scanDead: open(`return redis.call('HSCAN', dead, ARGV[2], 'COUNT', 1000)`),
  countDead: open(`return redis.call('HLEN', dead)`),
  getSynced: open(`return redis.call('GET', synced)`),
  setSynced: evenWhenFull(`redis.call('SADD', queues, ARGV[1])
    redis.call('SET', synced, ARGV[2])`),
  listQueues: open(`return redis.call('SMEMBERS', queues)`),
  // A stream that is deleted forgets its last id, and could give it out again within the millisecond.
  flush: open(`redis.call('XTRIM', operations, 'MAXLEN', 0)
    redis.call('DEL', state, dead, synced)`),
} as const;
