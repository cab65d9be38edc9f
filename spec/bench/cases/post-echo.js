const { signUp } = require('../exchanges');

module.exports = {
  title: 'POST of a nested DTO with an email address, which is sent back',
  measure: 'throughput',
  ...signUp,
  servers: [
    { server: 'flintwork', script: 'flintwork-members' },
    { server: 'fastify', script: 'fastify-members', targets: { perCpuSecond: 1.7 } },
  ],
};
