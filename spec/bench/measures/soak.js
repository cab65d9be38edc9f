// Resident memory, sampled every second until the server has answered `amount` requests.
const { check, withServers } = require('../harness/answers');
const { residentMiB } = require('../harness/processes');
const { interleave } = require('../harness/rounds');
const { load, warmUp } = require('../harness/wrk');

// Over five million requests, a leak of one byte in each is more than twice this.
const FLAT_MIB = 2;
const MAX_SECONDS = 600;

async function measure(server) {
  await warmUp(server);
  const samples = [{ requests: 0, residentMiB: residentMiB(server.pid) }];
  let requests = 0;
  while (requests < server.amount) {
    if (samples.length > MAX_SECONDS)
      throw new Error(`${server.label} gave only ${requests} answers in ${MAX_SECONDS} s.`);
    requests += (await load(server, 1)).requests;
    samples.push({ requests, residentMiB: residentMiB(server.pid) });
  }
  await check(server);
  const at = (share) => samples.find((sample) => sample.requests >= share * requests).residentMiB;
  const sizes = samples.map((sample) => sample.residentMiB);
  // From the lowest point, so that start-up garbage being returned cannot hide a leak.
  const growthMiB = at(1) - Math.min(...sizes);
  const verdict = growthMiB < FLAT_MIB ? 'flat' : 'NOT FLAT';
  return {
    requests,
    startMiB: at(0),
    halfwayMiB: at(0.5),
    endMiB: at(1),
    peakMiB: Math.max(...sizes),
    growthMiB,
    verdict,
    samples,
  };
}

module.exports = {
  columns: [
    ['Requests', 'requests'],
    ['RSS at start MiB', 'startMiB', 1],
    ['Halfway', 'halfwayMiB', 1],
    ['End', 'endMiB', 1],
    ['Peak', 'peakMiB', 1],
    ['End less lowest', 'growthMiB', 2],
    [`Under ${FLAT_MIB} MiB`, 'verdict'],
  ],
  run: (entries, { folder }) =>
    withServers(entries, folder, async (servers) => (await interleave(servers, 1, measure)).flat()),
};
