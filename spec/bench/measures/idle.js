// The resident memory that `amount` connections hold once each has had one answer.
const { Agent } = require('node:http');
const { setTimeout: sleep } = require('node:timers/promises');
const { expectAnswer, withServers } = require('../harness/answers');
const { residentMiB } = require('../harness/processes');
const { interleave } = require('../harness/rounds');
const { warmUp } = require('../harness/wrk');

const AT_ONCE = 100;
const SETTLE_MS = 1000;

async function measure(server) {
  // Without this, the heap's first growth would be charged to the connections.
  await warmUp(server);
  await sleep(SETTLE_MS);
  const beforeMiB = residentMiB(server.pid);
  // An agent apiece, since a shared one would reuse its connections.
  const agents = Array.from({ length: server.amount }, () => new Agent({ keepAlive: true }));
  try {
    for (let done = 0; done < agents.length; done += AT_ONCE) {
      await Promise.all(agents.slice(done, done + AT_ONCE).map((agent) => expectAnswer(server, server, { agent })));
    }
    await sleep(SETTLE_MS);
    const afterMiB = residentMiB(server.pid);
    const open = agents.flatMap((agent) => Object.values(agent.freeSockets).flat()).length;
    if (open !== agents.length) throw new Error(`${server.label} kept ${open} of ${agents.length} connections open.`);
    return { open, beforeMiB, afterMiB, eachKiB: ((afterMiB - beforeMiB) * 1024) / open };
  } finally {
    for (const agent of agents) agent.destroy();
  }
}

module.exports = {
  columns: [
    ['Connections', 'open'],
    ['RSS before MiB', 'beforeMiB', 1],
    ['RSS with them MiB', 'afterMiB', 1],
    ['KiB each', 'eachKiB', 2],
  ],
  ratio: 'afterMiB',
  run: (entries, { folder }) =>
    withServers(entries, folder, async (servers) => (await interleave(servers, 1, measure)).flat()),
};
