import { idleLimit, type TimeLimits } from './time-limits';

const READ_PREFERENCE = /^(readPreference|readPreferenceTags|maxStalenessSeconds)=/i;
const SHORTEST_HEARTBEAT_MS = 500;

/**
 * The app's URL with the driver's time limits, except those that it sets itself. Its read preference is left out, so that
 * reads go to the primary: a secondary may still have the password from before a change.
 */
export function connectionUrl(url: string, limits: TimeLimits, socketTimeoutMs: number): string {
  // `URL` cannot parse a list of hosts.
  const [base, query] = url.split(/\?(.*)/s);
  const options = query ? query.split('&').filter((option) => !READ_PREFERENCE.test(option)) : [];
  const defaults = {
    serverSelectionTimeoutMS: limits.timeoutMs,
    connectTimeoutMS: limits.timeoutMs,
    waitQueueTimeoutMS: limits.timeoutMs,
    socketTimeoutMS: socketTimeoutMs,
    maxIdleTimeMS: idleLimit(limits),
    // The driver takes this and `connectTimeoutMS` to notice that its own watch on the server has gone silent.
    heartbeatFrequencyMS: Math.max(idleLimit(limits), SHORTEST_HEARTBEAT_MS),
  };
  for (const [name, ms] of Object.entries(defaults)) {
    const isSet = options.some((option) => option.toLowerCase().startsWith(`${name.toLowerCase()}=`));
    if (!isSet) options.push(`${name}=${ms}`);
  }
  return `${base}?${options.join('&')}`;
}
