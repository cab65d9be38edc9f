import { badOption } from '../../../errors';
import { checkWhole } from '../../../support';
import { commonOptions, DEFAULT_TIMEOUT_MS, ResponseCache, type ResponseCacheOptions } from '../response-cache';
import { readKeyPrefix } from './key-prefix';
import { MemcachedBackend } from './memcached-backend';

/** The server of a `MemcachedCache`, and the policy that its routes start from. */
export interface MemcachedCacheOptions extends ResponseCacheOptions {
  /** `127.0.0.1` by default. */
  host?: string;
  /** 11211 by default. */
  port?: number;
  /** Connections to keep; 4 by default. */
  poolSize?: number;
  /** For SASL. */
  username?: string;
  /** For SASL. It goes together with `username`. */
  password?: string;
  /** `flintwork:` by default. Apps that must not share entries need different ones. */
  keyPrefix?: string;
}

const OWN_OPTIONS = ['host', 'port', 'poolSize', 'username', 'password', 'keyPrefix'];
const HOST = /^([\w.-]+|[\da-f]*:[\da-f.]*:[\da-f:.]*)$/i;

/** A cache in Memcached, shared by every process that has the same server and `keyPrefix`. */
export class MemcachedCache extends ResponseCache {
  constructor(options: MemcachedCacheOptions = {}) {
    const common = commonOptions('MemcachedCache', options, OWN_OPTIONS);
    const { host = '127.0.0.1', port = 11211, poolSize = 4, username, password } = options;
    const refuse = (problem: string): Error => badOption(`MemcachedCache: ${problem}.`);
    if (typeof host !== 'string' || !HOST.test(host)) throw refuse('host must be a name or an address alone');
    checkWhole('MemcachedCache', 'port', port, { max: 65_535 });
    checkWhole('MemcachedCache', 'poolSize', poolSize, { max: 1000 });
    if (Boolean(username) !== Boolean(password)) throw refuse('username and password go together');
    const prefix = readKeyPrefix('MemcachedCache', options.keyPrefix);
    const timeoutMs = common.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    super(new MemcachedBackend({ host, port, username, password }, poolSize, prefix, timeoutMs), common);
    this.label = `MemcachedCache at ${host}:${port}`;
  }
}
