const bodies = require('../worst-bodies');

module.exports = {
  title: 'The costliest bodies within the default limits, each sent to a new process',
  measure: 'one-body',
  script: 'flintwork-bodies',
  env: { NODE_OPTIONS: '--max-old-space-size=256' },
  servers: bodies.map(({ note, ...body }) => ({ server: 'flintwork', note, body })),
};
