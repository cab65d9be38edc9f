const { healthHit } = require('../exchanges');

module.exports = {
  title: 'Memory over a long run of StaticCache hits',
  measure: 'soak',
  ...healthHit,
  amount: 5_000_000,
  servers: ['flintwork'],
};
