import type * as BullMq from 'bullmq';
import { misconfigured } from '../errors';
import { loadPeer } from '../support';

const FEATURE = 'webhookSender.queue';
// Before this, a retried job does not get its attempts back, and a worker does not close cleanly.
const OLDEST = '5.66';

function installedVersion(): string | undefined {
  try {
    return (require('bullmq/package.json') as { version: string }).version;
  } catch {
    // Every release that is too old lets this file be read. A later one may hide it with `exports`.
    return undefined;
  }
}

/** The peer range is not enough, since some package managers only warn of a version outside it. */
export function loadBullMq(): typeof BullMq {
  const bull = loadPeer<typeof BullMq>('bullmq', FEATURE);
  const version = installedVersion();
  if (version === undefined || version.localeCompare(OLDEST, 'en', { numeric: true }) >= 0) return bull;
  throw misconfigured(
    'FW_PEER_MISSING',
    `${FEATURE} needs bullmq ${OLDEST} or later, and ${version} is installed.\nUpgrade it with: npm install bullmq@latest`,
  );
}
