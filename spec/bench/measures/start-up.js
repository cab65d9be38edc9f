// The time and the CPU time from spawning the process to its first right answer.
const { expectAnswer, withServers } = require('../harness/answers');
const { cpuSeconds, residentMiB } = require('../harness/processes');
const { interleave, median, spread } = require('../harness/rounds');
const { start } = require('../harness/server');

async function round(entry, folder) {
  const began = performance.now();
  const server = await start(entry, folder);
  try {
    await expectAnswer(server, server);
    return {
      ms: performance.now() - began,
      cpuMs: cpuSeconds(server.pid) * 1000,
      residentMiB: residentMiB(server.pid),
    };
  } finally {
    await server.stop();
  }
}

module.exports = {
  columns: [
    ['CPU ms', 'cpuMs'],
    ['Spread %', 'spread', 1],
    ['First answer ms', 'ms'],
    ['RSS MiB', 'residentMiB', 1],
  ],
  ratio: 'cpuMs',
  async run(entries, { rounds, folder }) {
    // Checks the answers, and brings every server's files into the page cache.
    await withServers(entries, folder, () => {});
    const results = await interleave(entries, rounds, (entry) => round(entry, folder));
    return results.map((rounds) => {
      const times = rounds.map(({ cpuMs }) => cpuMs);
      return {
        cpuMs: median(times),
        ms: median(rounds.map((each) => each.ms)),
        spread: spread(times),
        residentMiB: median(rounds.map((each) => each.residentMiB)),
        rounds,
      };
    });
  },
};
