import { closeSync, openSync } from 'node:fs';
import type { Server } from 'node:http';
import { devNull } from 'node:os';
import { clearInterval, setInterval } from 'node:timers';
import type { LogError } from './engine';

const CHECK_INTERVAL_MS = 1000;
const LOG_INTERVAL_MS = 60_000;

const MESSAGE =
  'No file descriptor is left, so new connections are dropped. ' +
  'Raise the limit (ulimit -n, or LimitNOFILE under systemd), or lower limits.idleTimeoutMs.';

/** Without a free descriptor, libuv closes each new connection and tells nobody. So we try to open one ourselves. */
export function watchDescriptors(server: Server, logError: LogError): void {
  let timer: NodeJS.Timeout | undefined;
  let loggedAt = -Infinity;
  const check = (): void => {
    if (performance.now() - loggedAt < LOG_INTERVAL_MS) return;
    const error = descriptorShortage();
    if (!error) return;
    loggedAt = performance.now();
    logError(error, MESSAGE);
  };
  server.on('listening', () => {
    timer ??= setInterval(check, CHECK_INTERVAL_MS).unref();
  });
  server.on('close', () => {
    clearInterval(timer);
    timer = undefined;
  });
}

function descriptorShortage(): Error | undefined {
  try {
    closeSync(openSync(devNull, 'r'));
    return undefined;
  } catch (thrown) {
    const error = thrown as NodeJS.ErrnoException;
    return error.code === 'EMFILE' || error.code === 'ENFILE' ? error : undefined;
  }
}
