const { BROWSER_FETCH, catalog, ORIGIN } = require('../exchanges');

const products = catalog();

module.exports = {
  title: "A gzipped 8 KB StaticCache hit behind the full stack, with a browser's headers and logging on",
  measure: 'throughput',
  script: 'flintwork-full-stack',
  files: { 'catalog.json': JSON.stringify(products) },
  request: {
    path: '/catalog',
    headers: BROWSER_FETCH,
  },
  answer: {
    status: 200,
    type: 'application/json',
    json: products,
    headers: {
      'content-encoding': 'gzip',
      'access-control-allow-origin': ORIGIN,
      'x-frame-options': 'SAMEORIGIN',
      'x-cache': 'HIT',
    },
  },
  servers: ['flintwork', 'varnish'],
};
