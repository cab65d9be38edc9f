const { product, productInTree } = require('../exchanges');

module.exports = {
  title: 'The typed GET among 1,000 routes, 10 levels deep, against itself alone',
  measure: 'throughput',
  ...productInTree,
  servers: [
    'flintwork',
    { server: 'flintwork', note: 'alone', ...product(), env: {} },
    'flintwork-node',
    { server: 'flintwork-node', note: 'alone', ...product(), env: {} },
  ],
};
