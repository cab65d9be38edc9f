// Runs schemathesis against the compiled samples, and fails on a response that a sample's document does not describe.
// Arguments name the samples to check; by default, all of them.
const { execFile, execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { existsSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { promisify } = require('node:util');
const { SAMPLES, serveSample } = require('./serve-sample');

const VERSION = '4.32.5';
const FOLDER = path.join(__dirname, '..', '.tools', `schemathesis-${VERSION}`);
const PROGRAM = path.join(FOLDER, 'bin', 'schemathesis');
const INSTALL_MS = 300_000;
const RUN_MS = 300_000;

const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_headers_conformance',
  'response_schema_conformance',
];

// Reports are written only on request, and this version has no telemetry.
const FLAGS = [
  `--checks=${CHECKS.join(',')}`,
  '--phases=examples,coverage,fuzzing',
  '--seed=1',
  '--max-examples=20',
  '--generation-database=none',
  '--max-redirects=0',
  '--request-timeout=20',
  '--continue-on-failure',
  '--no-shrink',
];

// A refused sign-in would leave the handlers untried, although every 401 is described.
const CONFIG = '[warnings]\nfail-on = ["missing_auth"]\n';

function install() {
  if (existsSync(PROGRAM)) return;
  console.log(`Installing schemathesis ${VERSION} into .tools`);
  const options = { stdio: 'inherit', timeout: INSTALL_MS };
  execFileSync('python3', ['-m', 'venv', FOLDER], options);
  execFileSync(
    path.join(FOLDER, 'bin', 'pip'),
    ['install', '--quiet', '--no-compile', `schemathesis==${VERSION}`],
    options,
  );
}

async function post(url, body, headers) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  });
  if (!response.ok) throw new Error(`POST ${url} gave ${response.status}: ${await response.text()}`);
  return response.json();
}

/** For each sample, what signs in and gives the headers of every request. */
const SIGN_IN = {
  tasks: async () => ({}),

  async helpdesk(url, place) {
    const script = path.join(SAMPLES, 'helpdesk', 'add-tenant.js');
    const { stdout: key } = await promisify(execFile)(process.execPath, [script, 'acme', 'pro'], place);
    return { Host: 'acme.localhost', Authorization: `Bearer ${key.trim()}` };
  },

  async conduit(url) {
    const { user } = await post(`${url}/api/users`, {
      user: { username: 'ada', email: 'ada@example.com', password: 'a long password' },
    });
    return { Authorization: `Token ${user.token}` };
  },
};

async function passes(name, url, place) {
  const headers = Object.entries(await SIGN_IN[name](url, place)).map(([key, value]) => `--header=${key}: ${value}`);
  writeFileSync(path.join(place.cwd, 'schemathesis.toml'), CONFIG);
  const run = spawn(PROGRAM, ['run', `${url}/openapi.json`, ...FLAGS, ...headers], {
    cwd: place.cwd,
    env: { ...process.env, no_proxy: '127.0.0.1' },
    timeout: RUN_MS,
    stdio: ['ignore', 'inherit', 'inherit'],
  });
  const [status] = await once(run, 'close');
  return status === 0;
}

async function main(names) {
  const unknown = names.find((name) => !Object.hasOwn(SIGN_IN, name));
  if (unknown) throw new Error(`There is no check for ${unknown}. Choose from ${Object.keys(SIGN_IN).join(', ')}.`);
  install();
  const failed = [];
  for (const name of names) {
    const hasPassed = await serveSample(name, (url, place) => passes(name, url, place));
    if (!hasPassed) failed.push(name);
  }
  if (failed.length > 0) throw new Error(`schemathesis failed on ${failed.join(', ')}.`);
}

const named = process.argv.slice(2);
main(named.length > 0 ? named : Object.keys(SIGN_IN)).catch((error) => {
  console.error(`openapi: ${error.message}`);
  process.exitCode = 1;
});
