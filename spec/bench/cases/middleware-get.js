const { BROWSER_FETCH, guardedProduct, product } = require('../exchanges');

const { request, answer, refuses } = guardedProduct;

module.exports = {
  title:
    "The typed GET behind security headers, CORS, compression, bearer auth and the logger, with a browser's headers",
  measure: 'throughput',
  logs: true,
  request: { ...request, headers: { ...BROWSER_FETCH, ...request.headers } },
  answer: {
    ...product().answer,
    headers: {
      ...answer.headers,
      'x-frame-options': 'SAMEORIGIN',
      'strict-transport-security': 'max-age=31536000; includeSubDomains',
    },
  },
  refuses,
  servers: [
    { server: 'flintwork', script: 'flintwork-middleware' },
    { server: 'fastify', script: 'fastify-middleware', targets: { perCpuSecond: 2.2 } },
  ],
};
