// Mixed traffic with abrupt disconnects, invalidations and a Redis that freezes.
// It fails on a wrong answer, or if anything grows.
//
//   node spec/bench/soak/run.js [seconds] [--tsan]
//
// With --tsan the server runs an addon built with ThreadSanitizer, and a report from that fails the run.
const assert = require('node:assert/strict');
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { setTimeout: sleep } = require('node:timers/promises');
const { parseArgs } = require('node:util');
const { residentMiB } = require('../harness/processes');
const { startRedis } = require('../harness/redis');
const { median } = require('../harness/rounds');
const { COMPILED, setUp } = require('../harness/setup');
const { createClients } = require('./clients');
const { underThreadSanitizer } = require('./thread-sanitizer');

const CLIENTS = 32;
const MOST_ACTIONS = 20_000_000;
const SAMPLES = 60;
/** Between the medians of the second and the last third of the run. The first is warm-up. */
const ALLOWED_GROWTH = 0.1;
/** Longer than a lease, so that the engine has to stop serving. */
const FREEZE_MS = 4000;

const descriptors = (pid) => fs.readdirSync(`/proc/${pid}/fd`).length;

function spawnRedis([command, ...args]) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  return { child };
}

/** Freezes Redis in the middle of each minute, or of a shorter run. */
async function freezeNowAndThen(redis, seconds) {
  const periodMs = Math.min(seconds, 60) * 1000;
  for (let left = Math.floor((seconds * 1000) / periodMs); left > 0; left--) {
    await sleep((periodMs - FREEZE_MS) / 2);
    redis.child.kill('SIGSTOP');
    await sleep(FREEZE_MS);
    redis.child.kill('SIGCONT');
    await sleep((periodMs - FREEZE_MS) / 2);
  }
}

async function applyLoad(port, pid, seconds) {
  const clients = createClients(port);
  const end = Date.now() + seconds * 1000;
  const samples = [];
  const sampler = setInterval(() => samples.push(residentMiB(pid)), (seconds * 1000) / SAMPLES);
  let left = MOST_ACTIONS;
  const keepActing = async () => {
    while (Date.now() < end && left-- > 0) await clients.act();
  };
  await Promise.all(Array.from({ length: CLIENTS }, keepActing));
  clearInterval(sampler);
  const { nativeHits } = await clients.siteStats();
  clients.close();
  const third = Math.floor(samples.length / 3);
  return {
    counts: clients.counts,
    nativeHits,
    thirds: [0, 1, 2].map((index) => median(samples.slice(index * third, (index + 1) * third))),
  };
}

async function main() {
  const { values, positionals } = parseArgs({ allowPositionals: true, options: { tsan: { type: 'boolean' } } });
  const seconds = Number(positionals[0] ?? 600);
  assert.ok(seconds >= 10 && seconds <= 86_400, 'Give the length of the run in seconds, from 10.');
  setUp();
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'flintwork-soak-'));
  const { args, env } = values.tsan ? underThreadSanitizer(folder) : { args: [], env: {} };
  const redis = await startRedis(spawnRedis);
  const server = spawn(process.execPath, [...args, path.join(COMPILED, 'flintwork-soak.js')], {
    env: { ...process.env, ...env, TMPDIR: folder, REDIS_URL: redis.url },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(server, 'exit');
  process.on('exit', () => (server.kill('SIGKILL'), fs.rmSync(folder, { recursive: true })));
  const [port] = await once(createInterface(server.stdout), 'line', { signal: AbortSignal.timeout(120_000) });

  const before = descriptors(server.pid);
  const load = applyLoad(Number(port), server.pid, seconds);
  const [{ counts, nativeHits, thirds }] = await Promise.all([load, freezeNowAndThen(redis, seconds)]);
  await sleep(3000);
  const after = descriptors(server.pid);
  const uploads = fs.readdirSync(folder).filter((name) => name.startsWith('flintwork-upload')).length;
  server.kill('SIGTERM');

  console.log(
    `${seconds} s, no wrong answer: ${Object.entries(counts)
      .map(([name, count]) => `${count} ${name}`)
      .join(', ')}`,
  );
  console.log(`Native hits behind the full stack: ${nativeHits}`);
  console.log(`Resident MiB, the median of each third: ${thirds.map((each) => each.toFixed(1)).join(', ')}`);
  console.log(`Descriptors: ${before} before, ${after} after. Temporary files left: ${uploads}`);
  assert.deepEqual(await ended, [0, null], 'The server did not exit cleanly.');
  redis.child.kill('SIGKILL');
  assert.ok(nativeHits > 0, 'No request behind the full stack reached the stored answers in C.');
  assert.deepEqual([after, uploads], [before, 0], 'Descriptors or files were left.');
  // The sanitizer's own shadow memory grows.
  if (!values.tsan) assert.ok(thirds[2] <= thirds[1] * (1 + ALLOWED_GROWTH), 'Memory grew.');
}

main().catch((error) => {
  console.error('The soak failed.', error);
  process.exit(1);
});
