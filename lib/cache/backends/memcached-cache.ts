import { misconfigured } from '../../errors';
import { commonOptions, DEFAULT_TIMEOUT_MS, ResponseCache, type ResponseCacheOptions } from '../response-cache';
import { readKeyPrefix } from './key-prefix';
import { MemcachedBackend } from './memcached-backend';

export interface MemcachedCacheOptions extends ResponseCacheOptions {
  /** `127.0.0.1` by default. */
  host?: string;
  /** 11211 by default. */
  port?: number;
  /** Connections to keep; 4 by default. */
  poolSize?: number;
  /** For SASL. */
  username?: string;
  password?: string;
  /** `flintwork:` by default. Apps that must not share entries need different ones. */
  keyPrefix?: string;
}

function isWhole(value: number, most: number): boolean {
  return Number.isInteger(value) && value >= 1 && value <= most;
}

/** A cache in Memcached, shared by every process that has the same server and `keyPrefix`. */
export class MemcachedCache extends ResponseCache {
  constructor(options: MemcachedCacheOptions = {}) {
    const common = commonOptions('MemcachedCache', options, [
      'host',
      'port',
      'poolSize',
      'username',
      'password',
      'keyPrefix',
    ]);
    const { host = '127.0.0.1', port = 11211, poolSize = 4, username, password } = options;
    const problem = [
      typeof host !== 'string' || !/^([\w.-]+|[\da-f]*:[\da-f.]*:[\da-f:.]*)$/i.test(host)
        ? 'host must be a name or an address alone'
        : '',
      isWhole(port, 65_535) ? '' : 'port must be a whole number from 1 to 65535',
      isWhole(poolSize, 1000) ? '' : 'poolSize must be a whole number from 1 to 1000',
      !username === !password ? '' : 'username and password go together',
    ].find(Boolean);
    if (problem) throw misconfigured('FW_BAD_OPTION', `MemcachedCache: ${problem}.`);
    const prefix = readKeyPrefix('MemcachedCache', options.keyPrefix);
    super(
      new MemcachedBackend(
        { host, port, username, password },
        poolSize,
        prefix,
        common.timeoutMs ?? DEFAULT_TIMEOUT_MS,
      ),
      common,
    );
    this.label = `MemcachedCache at ${host}:${port}`;
  }
}
