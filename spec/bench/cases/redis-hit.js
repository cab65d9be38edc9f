const { product } = require('../exchanges');

const { request, answer } = product();

module.exports = {
  title: 'A hit in Redis, against a hand-written Fastify and ioredis route',
  measure: 'throughput',
  request,
  answer,
  redis: true,
  servers: [
    { server: 'flintwork', script: 'flintwork-redis' },
    { server: 'flintwork-node', script: 'flintwork-redis' },
    { server: 'fastify', script: 'fastify-redis' },
  ],
};
