import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

/** Made on the first run and kept, so that tokens outlive a restart. */
export function keptSigningKey(file: string): Buffer {
  if (!existsSync(file)) writeFileSync(file, randomBytes(32), { flag: 'wx', mode: 0o600 });
  return readFileSync(file);
}
