module.exports = {
  title: 'Memory while a returned file stream goes to a slow client',
  measure: 'download',
  request: { path: '/download' },
  answer: { status: 200, type: 'application/octet-stream', text: 'The start of the file.' },
  amount: 2 ** 30,
  servers: ['flintwork', 'flintwork-node', 'fastify'],
};
