const { members } = require('../exchanges');

module.exports = {
  title: '100 rows as DTOs under filterResponses, against a response schema',
  measure: 'throughput',
  ...members,
  servers: [
    { server: 'flintwork', script: 'flintwork-members' },
    { server: 'flintwork', script: 'flintwork-members', note: 'plain rows', request: { path: '/members/rows' } },
    { server: 'fastify', script: 'fastify-members', targets: { perCpuSecond: 1.1 } },
  ],
};
