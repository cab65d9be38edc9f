// Mixed traffic with abrupt disconnects and invalidations. It fails on a wrong answer, or if anything grows.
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
const { median } = require('../harness/rounds');
const { COMPILED, setUp } = require('../harness/setup');
const { createClients } = require('./clients');
const { underThreadSanitizer } = require('./thread-sanitizer');

const CLIENTS = 32;
const MOST_ACTIONS = 20_000_000;
const SAMPLES = 60;
/** Between the medians of the second and the last third of the run. The first is warm-up. */
const ALLOWED_GROWTH = 0.1;

const descriptors = (pid) => fs.readdirSync(`/proc/${pid}/fd`).length;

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
  clients.close();
  const third = Math.floor(samples.length / 3);
  return {
    counts: clients.counts,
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
  const server = spawn(process.execPath, [...args, path.join(COMPILED, 'flintwork-soak.js')], {
    env: { ...process.env, ...env, TMPDIR: folder },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const ended = once(server, 'exit');
  process.on('exit', () => (server.kill('SIGKILL'), fs.rmSync(folder, { recursive: true })));
  const [port] = await once(createInterface(server.stdout), 'line', { signal: AbortSignal.timeout(120_000) });

  const before = descriptors(server.pid);
  const { counts, thirds } = await applyLoad(Number(port), server.pid, seconds);
  await sleep(3000);
  const after = descriptors(server.pid);
  const uploads = fs.readdirSync(folder).filter((name) => name.startsWith('flintwork-upload')).length;
  server.kill('SIGTERM');

  console.log(
    `${seconds} s, no wrong answer: ${Object.entries(counts)
      .map(([name, count]) => `${count} ${name}`)
      .join(', ')}`,
  );
  console.log(`Resident MiB, the median of each third: ${thirds.map((each) => each.toFixed(1)).join(', ')}`);
  console.log(`Descriptors: ${before} before, ${after} after. Temporary files left: ${uploads}`);
  assert.deepEqual(await ended, [0, null], 'The server did not exit cleanly.');
  assert.deepEqual([after, uploads], [before, 0], 'Descriptors or files were left.');
  // The sanitizer's own shadow memory grows.
  if (!values.tsan) assert.ok(thirds[2] <= thirds[1] * (1 + ALLOWED_GROWTH), 'Memory grew.');
}

main().catch((error) => {
  console.error('The soak failed.', error);
  process.exit(1);
});
