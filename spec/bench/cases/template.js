const { againstFastify, CATALOG, fromBrowser, service } = require('../service');

const items = CATALOG.slice(0, 10).map(({ name, price }) => `<li>${name}: ${price}</li>\n`);

module.exports = {
  title: 'A service: an Eta template that lists ten products, and is too small to compress',
  ...service,
  ...fromBrowser({
    request: { path: '/featured', headers: { Accept: 'text/html' } },
    answer: { status: 200, type: 'text/html', text: `<ul>\n${items.join('')}</ul>` },
  }),
  servers: againstFastify(3),
};
