// Requests per second of server CPU. wrk can saturate before the server does, so throughput alone would hide gains.
const fs = require('node:fs');
const { check, withServers } = require('../harness/answers');
const { cpuSeconds, watchMemory } = require('../harness/processes');
const { interleave, median, spread } = require('../harness/rounds');
const { load, warmUp } = require('../harness/wrk');

/** Fewer bytes than any request's line has. */
const SHORTEST_LOG_LINE = 100;

function checkLog({ label, logFile }, requests) {
  const { size } = fs.statSync(logFile);
  if (size < requests * SHORTEST_LOG_LINE) throw new Error(`${label} logged ${size} bytes for ${requests} requests.`);
}

/** The spans that OpenTelemetry's SDK may hold: its queue, and the batch that it is sending. */
const UNSENT_SPANS = 2048 + 512;

/** A server that drops spans would look cheaper than it is. */
function checkSpans({ label }, spans, requests) {
  if (spans === 0 || spans < requests - UNSENT_SPANS)
    throw new Error(`${label} exported ${spans} spans for ${requests} requests.`);
}

async function round(server, seconds) {
  if (server.logFile) fs.truncateSync(server.logFile);
  const spansBefore = server.collector?.spans;
  const before = cpuSeconds(server.pid);
  const { requests, micros, p50, p99, peakMiB } = await watchMemory(server.pid, () => load(server, seconds));
  const cpu = cpuSeconds(server.pid) - before;
  if (server.logs === true) checkLog(server, requests);
  if (server.collector) checkSpans(server, server.collector.spans - spansBefore, requests);
  return {
    perCpuSecond: requests / cpu,
    cpuMicros: (cpu * 1e6) / requests,
    perSecond: (requests * 1e6) / micros,
    p50,
    p99,
    peakMiB,
  };
}

function summarise(rounds) {
  const all = (key) => rounds.map((each) => each[key]);
  const medians = Object.fromEntries(Object.keys(rounds[0]).map((key) => [key, median(all(key))]));
  return { ...medians, spread: spread(all('perCpuSecond')), rounds };
}

module.exports = {
  columns: [
    ['Req/CPU s', 'perCpuSecond'],
    ['Spread %', 'spread', 1],
    ['CPU µs/req', 'cpuMicros', 1],
    ['Req/s', 'perSecond'],
    ['p50 µs', 'p50'],
    ['p99 µs', 'p99'],
    ['RSS MiB', 'peakMiB', 1],
  ],
  ratio: 'perCpuSecond',
  run: (entries, { rounds, seconds, folder }) =>
    withServers(entries, folder, async (servers) => {
      for (const server of servers) await warmUp(server);
      const results = await interleave(servers, rounds, (server) => round(server, server.seconds ?? seconds));
      for (const server of servers) await check(server);
      return results.map(summarise);
    }),
};
