import { misconfigured } from '../../errors';

export function readKeyPrefix(owner: string, keyPrefix: unknown = 'flintwork:'): string {
  if (typeof keyPrefix === 'string') return keyPrefix;
  throw misconfigured('FW_BAD_OPTION', `${owner}: keyPrefix must be a string.`);
}
