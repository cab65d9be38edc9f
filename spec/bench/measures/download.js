// The extra resident memory of sending `amount` bytes to a client that first stalls, and then reads at a limited rate.
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { crc32 } = require('node:zlib');
const { open, withServers } = require('../harness/answers');
const { residentMiB, watchMemory } = require('../harness/processes');
const { interleave } = require('../harness/rounds');

const MIB = 2 ** 20;
const STALL_MS = 2000;
const BYTES_PER_MS = (80 * MIB) / 1000;
const TIMEOUT_MS = 60_000;

async function digest(stream, pace) {
  let bytes = 0;
  let crc = 0;
  for await (const chunk of stream) {
    bytes += chunk.length;
    crc = crc32(chunk, crc);
    await pace?.(bytes);
  }
  return { bytes, crc };
}

async function readSlowly(server) {
  const began = performance.now();
  const response = await open(server, server.request, { timeoutMs: TIMEOUT_MS });
  const received = await digest(response, async (bytes) => {
    const early = began + STALL_MS + bytes / BYTES_PER_MS - performance.now();
    if (early >= 1) await sleep(early);
  });
  return { ...received, status: response.statusCode, seconds: (performance.now() - began) / 1000 };
}

async function measure(server, file) {
  fs.truncateSync(file, server.amount);
  const sent = await digest(fs.createReadStream(file, { highWaterMark: MIB }));
  const beforeMiB = residentMiB(server.pid);
  const { status, bytes, crc, seconds, peakMiB } = await watchMemory(server.pid, () => readSlowly(server));
  if (status !== server.answer.status || bytes !== sent.bytes || crc !== sent.crc) {
    throw new Error(`${server.label} sent something other than the file: status ${status}, ${bytes} bytes.`);
  }
  return { receivedMiB: bytes / MIB, seconds, beforeMiB, peakMiB, extraMiB: peakMiB - beforeMiB };
}

module.exports = {
  columns: [
    ['Received MiB', 'receivedMiB'],
    ['Seconds', 'seconds', 1],
    ['RSS before MiB', 'beforeMiB', 1],
    ['Peak MiB', 'peakMiB', 1],
    ['Extra MiB', 'extraMiB', 1],
  ],
  ratio: 'extraMiB',
  run(entries, { folder }) {
    // The answers are checked on a short file, which then grows by a hole that takes no disk space.
    const file = path.join(folder, 'download');
    fs.writeFileSync(file, entries[0].answer.text);
    return withServers(entries, folder, async (servers) =>
      (await interleave(servers, 1, (server) => measure(server, file))).flat(),
    );
  },
};
