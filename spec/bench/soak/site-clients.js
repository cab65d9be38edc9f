// What browsers and proxies ask of the routes behind the full stack. Each action throws on a wrong answer.
const assert = require('node:assert/strict');
const { randomInt } = require('node:crypto');
const { brotliDecompressSync, gunzipSync } = require('node:zlib');
const { ORIGIN } = require('../exchanges');
const { checkItem, exchangeRaw, head, ITEMS, pick } = require('./requests');

/** The default of `Compression`. */
const THRESHOLD = 1024;
const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };
/** Each `Accept-Encoding`, with the coding that it must get. */
const CODINGS = [
  ['gzip, deflate, br, zstd', 'br'],
  ['gzip, deflate', 'gzip'],
  ['br;q=0.2, GZIP ; q=0.9', 'gzip'],
  ['*', 'br'],
  ['gzip;q=0, identity', undefined],
  [undefined, undefined],
];

function visitor() {
  const [acceptEncoding, coding] = pick(CODINGS);
  const analytics = `_ga=GA1.1.${randomInt(1e9)}`;
  const headers = {
    'accept-encoding': acceptEncoding,
    origin: pick([undefined, ORIGIN, ORIGIN, `https://${randomInt(1e9)}.example.net`]),
    cookie: pick([undefined, analytics, `${analytics}; my_session=1; =;`, `${analytics}; session=expired`]),
  };
  return { coding, headers: Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined)) };
}

/** `send(method, path, body, headers)` gives a response's `headers` and `body`. */
function siteActions(port, send) {
  /** For each page, the newest version whose invalidation has been answered. Nothing older may be served. */
  const floors = Array(ITEMS).fill(0);

  return {
    async browser() {
      const id = randomInt(ITEMS);
      const floor = floors[id];
      const { coding, headers } = visitor();
      const answer = await send('GET', `/site/${id}`, undefined, headers);
      const sentCoding = answer.headers['content-encoding'];
      const body = sentCoding ? DECODERS[sentCoding](answer.body) : answer.body;
      checkItem(body, id, floor);
      assert.equal(sentCoding, body.length < THRESHOLD ? undefined : coding, JSON.stringify(headers));
      assert.equal(answer.headers['access-control-allow-origin'], headers.origin === ORIGIN ? ORIGIN : undefined);
      assert.equal(answer.headers['x-frame-options'], 'SAMEORIGIN');
    },

    async tagInvalidation() {
      const id = randomInt(ITEMS);
      const version = Number((await send('POST', `/site-admin/change/${id}`)).body);
      floors[id] = Math.max(floors[id], version);
    },

    /** Requests on one connection, in the forms that nginx, `ab -k` and haproxy send. The last one closes it. */
    async proxy() {
      const oldHead = (path, ...lines) => head('GET', path, ...lines).replace('HTTP/1.1', 'HTTP/1.0');
      const chunkedPost = `${head('POST', '/echo', 'Transfer-Encoding: chunked')}3\r\nabc\r\n2;a=b\r\nde\r\n0\r\n\r\n`;
      const keeping = [
        (path) => oldHead(path, 'Connection: Keep-Alive'),
        (path) => head('GET', path, 'Connection: upgrade'),
        (path) => chunkedPost + head('GET', path),
      ];
      const closing = [(path) => oldHead(path), (path) => oldHead(path, 'Connection: close')];
      const requests = [pick(keeping), pick(keeping), pick(closing)].map((form) => {
        const id = randomInt(ITEMS);
        return { id, floor: floors[id], text: form(`/site/${id}`) };
      });
      const sent = requests.map(({ text }) => text).join('');
      const received = await exchangeRaw(port, sent);
      const bodies = received.match(/\{"id".*?\}/g);
      assert.equal(bodies?.length, requests.length, sent);
      requests.forEach(({ id, floor }, index) => checkItem(bodies[index], id, floor));
      assert.equal(received.split('\r\n\r\nabcde').length, sent.split(chunkedPost).length, sent);
    },
  };
}

module.exports = { siteActions };
