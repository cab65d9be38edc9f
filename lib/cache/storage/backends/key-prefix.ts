import { badOption } from '../../../errors';

export function readKeyPrefix(owner: string, keyPrefix: unknown = 'flintwork:'): string {
  if (typeof keyPrefix === 'string') return keyPrefix;
  throw badOption(`${owner}: keyPrefix must be a string.`);
}
