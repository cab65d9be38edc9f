import type { Redis } from 'ioredis';
import { ignore, type Logger } from '../support';

/**
 * Warns if the server may evict jobs. BullMQ's own warning is part of its version check, which is turned off.
 * Each new connection asks again, since it may lead to another server.
 */
export function warnOfEviction(client: Redis, address: string, log: () => Logger): void {
  let lastPolicy: string | undefined;
  const check = (info: string): void => {
    const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1];
    if (policy === lastPolicy) return;
    lastPolicy = policy;
    if (policy === undefined || policy === 'noeviction') return;
    log().warn(
      `The webhook queue at ${address} has the maxmemory-policy ${policy}, so a full Redis may lose or repeat deliveries. ` +
        'Set it to noeviction.',
    );
  };
  // Hosted servers often refuse CONFIG GET. A user who may not run INFO either can still use the queue.
  client.on('ready', () => client.info('memory').then(check, ignore));
}
