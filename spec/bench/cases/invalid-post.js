const { order } = require('../exchanges');
const { againstFastify, fromBrowser, service } = require('../service');

const { request, refuses } = order(3);

module.exports = {
  title: 'A service: a POST of a nested DTO with one invalid field',
  ...service,
  ...fromBrowser({
    request: { ...request, json: { ...request.json, priority: 6 } },
    answer: { status: 400, type: 'application/json' },
    // The valid order shows that the one field is the cause.
    refuses: [...refuses, { ...request, status: 201 }],
  }),
  servers: againstFastify(3),
};
