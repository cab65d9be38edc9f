module.exports = { ...require('./throughput'), ratio: 'peakMiB' };
