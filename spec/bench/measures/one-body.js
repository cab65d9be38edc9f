// What one request costs a new process: the longest turn of its event loop, and its memory.
const { readFileSync } = require('node:fs');
const { residentMiB } = require('../harness/processes');
const { interleave, median } = require('../harness/rounds');
const { start } = require('../harness/server');

const peakMiB = (pid) => Number(readFileSync(`/proc/${pid}/status`, 'utf8').match(/VmHWM:\s+(\d+)/)[1]) / 1024;

async function measure({ pid, url, label, body }) {
  const { path = '/table', type = 'application/json', encoding = 'identity', make, status } = body;
  const request = { method: 'POST', headers: { 'content-type': type, 'content-encoding': encoding }, body: make() };
  await fetch(`${url}/watch`, { method: 'POST' });
  const beforeMiB = residentMiB(pid);
  const response = await fetch(url + path, request);
  const text = await response.text();
  if (response.status !== status) throw new Error(`${label} answered ${response.status}, not ${status}: ${text}`);
  const { ms } = await (await fetch(`${url}/held`)).json();
  return { ms, mib: peakMiB(pid) - beforeMiB };
}

async function round(entry, folder) {
  const server = await start(entry, folder);
  try {
    return await measure(server);
  } finally {
    await server.stop();
  }
}

module.exports = {
  columns: [
    ['Loop held, CPU ms', 'ms'],
    ['Peak RSS growth MiB', 'mib'],
  ],
  measure,
  async run(entries, { rounds, folder }) {
    const results = await interleave(entries, rounds, (entry) => round(entry, folder));
    return results.map((rounds) => ({
      ms: median(rounds.map(({ ms }) => ms)),
      mib: median(rounds.map(({ mib }) => mib)),
      rounds,
    }));
  },
};
