// The rounds of a throughput case, compared by their median latency.
const throughput = require('./throughput');

module.exports = { ...throughput, ratio: 'p50' };
