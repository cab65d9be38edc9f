// What the cases of a real service share: a browser's headers, security headers, CORS, compression and the logger.
const { BROWSER_FETCH, catalog, json, ORIGIN } = require('./exchanges');

const CATALOG = catalog();
const LIST = `<ul>
<% for (const product of it.products) { %>
<li><%= product.name %>: <%= product.price %></li>
<% } %>
</ul>`;

/** As over HTTPS, but without zstd, so that every server gives Brotli on every Node. */
const HEADERS = { ...BROWSER_FETCH, 'Accept-Encoding': 'gzip, deflate, br' };
const ANSWER_HEADERS = {
  'access-control-allow-origin': ORIGIN,
  'x-frame-options': 'SAMEORIGIN',
  'strict-transport-security': 'max-age=31536000; includeSubDomains',
};

/** Adds the browser's headers to a request, and the middleware's to its answer. */
const fromBrowser = ({ request, answer, refuses }) => ({
  request: { ...request, headers: { ...HEADERS, ...request.headers } },
  answer: { ...answer, headers: { ...ANSWER_HEADERS, ...answer.headers } },
  refuses,
});

/** An exchange among 1,000 callers, on a route that must refuse all others. */
function signedIn(path, answer) {
  const refuses = [{}, { Authorization: 'Bearer not.a.token' }].map((headers) => ({ path, headers, status: 401 }));
  return { callers: 1000, ...fromBrowser({ request: { path }, answer, refuses }) };
}

const profile = signedIn('/account/me', json(200, { id: '1', name: 'User 1' }));

const service = {
  measure: 'throughput',
  logs: true,
  warmUp: 4,
  files: { 'catalog.json': JSON.stringify(CATALOG), 'views/products.eta': LIST },
};
const flintwork = { server: 'flintwork', script: 'flintwork-service' };
const fastify = { server: 'fastify', script: 'fastify-service' };

/** Both servers, where Flintwork must serve `times` what Fastify does. */
const againstFastify = (times) => [flintwork, { ...fastify, targets: { perCpuSecond: times } }];

module.exports = { againstFastify, CATALOG, fastify, flintwork, fromBrowser, profile, service, signedIn };
