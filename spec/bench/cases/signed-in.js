const { againstFastify, profile, service } = require('../service');

module.exports = {
  title: 'A service: a JWT route, with 1,000 callers in turn and users in memory',
  ...service,
  ...profile,
  servers: againstFastify(4.5),
};
