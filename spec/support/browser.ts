import { type Browser, chromium } from 'playwright-core';
import { which } from '../../scripts/system-packages';

/** A time limit for a hook or test that starts the browser. */
export const BROWSER_TIMEOUT_MS = 90_000;

/** Starts the `chromium` on PATH, headless and able to resolve no name but loopback. The caller closes it. */
export async function launchBrowser(): Promise<Browser> {
  const executablePath = which('chromium');
  if (!executablePath) throw new Error('There is no chromium on PATH. `node scripts/test-tools.js` installs it.');
  return chromium.launch({
    executablePath,
    timeout: BROWSER_TIMEOUT_MS,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--no-proxy-server',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
    ],
  });
}
