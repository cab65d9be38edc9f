const { json } = require('../exchanges');
const { flintwork, profile, service, signedIn } = require('../service');

const unread = signedIn('/account/unread', { ...json(200, { unread: 3 }), headers: { 'x-cache': 'HIT' } });

module.exports = {
  title: "A service: each signed-in caller's own StaticCache entry, with recheckAfter",
  ...service,
  ...unread,
  // A native hit writes no line.
  logs: 'misses',
  servers: [
    { ...flintwork, note: '1,000 callers' },
    { ...flintwork, note: 'small and uncached', ...profile, logs: true, targets: { perCpuSecond: 2.5 } },
    // The warm-up must reach every caller.
    { ...flintwork, note: '100,000 callers', callers: 100_000, warmUp: 45, targets: { cpuMicros: 0.8 } },
  ],
};
