// Runs the commands and servers of the package check.
const assert = require('node:assert/strict');
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');

const COMMAND_TIMEOUT_MS = 600_000;
const WAIT_MS = 60_000;

/** Without what `npm run` adds, which would point a nested npm, and its scripts, back at the checkout. */
function userEnvironment(extra) {
  const isFromRun = /^(npm_(package|lifecycle)_|npm_config_local_prefix$|INIT_CWD$)/;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !isFromRun.test(name)));
  const PATH = env.PATH.split(':').filter((folder) => !folder.endsWith('node_modules/.bin'));
  return { ...env, PATH: PATH.join(':'), ...extra };
}

/** Gives its stdout, or throws with all that it printed. */
function run(cwd, [command, ...args], env) {
  const options = { cwd, env: userEnvironment(env), encoding: 'utf8', timeout: COMMAND_TIMEOUT_MS };
  const { status, error, stdout, stderr } = spawnSync(command, args, options);
  if (status === 0) return stdout;
  throw new Error(`${command} ${args.join(' ')} failed in ${cwd}\n${error?.message ?? ''}${stdout}${stderr}`);
}

/** Starts a server, gives `use` its URL and a way to read its output, and sees that SIGTERM then ends it. */
async function serving(cwd, [command, ...args], use, env) {
  // In a group of its own, since npm does not pass a signal on through its shell.
  const child = spawn(command, args, { cwd, env: userEnvironment({ PORT: '0', ...env }), detached: true });
  const closed = once(child, 'close');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  try {
    const deadline = Date.now() + WAIT_MS;
    let url;
    while (!(url = /(http:\/\/127\.0\.0\.1:\d+)\D/.exec(output)?.[1])) {
      assert(isRunning() && Date.now() < deadline, 'The server did not start.');
      await sleep(25);
    }
    await use(url, () => output);
    process.kill(-child.pid, 'SIGTERM');
    assert(await Promise.race([closed, sleep(WAIT_MS, false, { ref: false })]), 'The server did not stop.');
  } catch (error) {
    if (isRunning() || child.stdout.readable) process.kill(-child.pid, 'SIGKILL');
    throw new Error(`${command} ${args.join(' ')} in ${cwd}: ${error.message}\n${output}`, { cause: error });
  }
}

/** A GET, or with `json` a POST. */
async function ask(url, json) {
  const post = json && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(json) };
  const response = await fetch(url, { ...post, signal: AbortSignal.timeout(WAIT_MS) });
  return { status: response.status, cache: response.headers.get('x-cache'), body: await response.json() };
}

module.exports = { ask, run, serving };
