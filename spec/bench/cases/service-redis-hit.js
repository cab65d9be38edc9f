const { product } = require('../exchanges');
const { againstFastify, fromBrowser, service } = require('../service');

const { request, answer } = product();

module.exports = {
  title: 'A service: a small hit in Redis, against a hand-written ioredis route',
  ...service,
  ...fromBrowser({ request, answer: { ...answer, headers: { 'x-cache': 'HIT' } } }),
  redis: true,
  servers: againstFastify(2.2),
};
