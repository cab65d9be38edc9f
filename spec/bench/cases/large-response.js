module.exports = {
  title: 'An uncached response of 100 KB',
  measure: 'throughput',
  request: { path: '/page' },
  answer: { status: 200, type: 'text/plain', text: '0123456789'.repeat(10_000) },
  servers: ['flintwork', 'flintwork-node', 'fastify'],
};
