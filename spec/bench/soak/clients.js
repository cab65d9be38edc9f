// What the soak's clients do. Each action throws on a wrong answer.
const assert = require('node:assert/strict');
const { randomBytes, randomInt } = require('node:crypto');
const { once } = require('node:events');
const http = require('node:http');
const net = require('node:net');
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { checkItem, head, HOST, ITEMS, pick, TIMEOUT_MS } = require('./requests');
const { callerActions } = require('./caller-clients');
const { siteActions } = require('./site-clients');

const MULTIPART = 'multipart/form-data; boundary=soak-boundary';
const PART_HEAD = '--soak-boundary\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n';

function createClients(port) {
  const agent = new http.Agent({ keepAlive: true });
  /** For each item, the newest version whose invalidation has been answered. Nothing older may be served. */
  const floors = Array(ITEMS).fill(0);

  async function send(method, path, body, headers) {
    const request = http.request({
      host: HOST,
      port,
      agent,
      method,
      path,
      headers,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const [response] = await once(request.end(body), 'response');
    assert.equal(response.statusCode, method === 'POST' ? 201 : 200, path);
    return { headers: response.headers, body: await buffer(response) };
  }

  const ask = async (...request) => (await send(...request)).body;

  function itemRequest() {
    const id = randomInt(ITEMS);
    const query = randomInt(10) === 0 ? `?q=${randomInt(1e9)}` : '';
    const floor = floors[id];
    const check = (text) => checkItem(text, id, floor);
    return { path: `/${pick(['static', 'static', 'static', 'memory', 'plain'])}/${id}${query}`, check };
  }

  const actions = {
    ...siteActions(port, send),
    ...callerActions(port, send),

    async item() {
      const { path, check } = itemRequest();
      check(await ask('GET', path));
    },

    async pipeline() {
      const requests = Array.from({ length: 5 }, itemRequest);
      const socket = net.connect({ host: HOST, port, signal: AbortSignal.timeout(TIMEOUT_MS) });
      socket.end(requests.map(({ path }) => head('GET', path)).join(''));
      const bodies = (await buffer(socket)).toString().match(/\{"id".*?\}/g);
      assert.equal(bodies.length, requests.length);
      requests.forEach(({ check }, index) => check(bodies[index]));
    },

    async invalidation() {
      const id = randomInt(ITEMS);
      const version = Number(await ask('POST', `/change/${id}`));
      floors[id] = Math.max(floors[id], version);
    },

    async echo() {
      const bytes = randomBytes(randomInt(1, 300_000));
      assert.ok(bytes.equals(await ask('POST', '/echo', bytes, pick([{}, { 'transfer-encoding': 'chunked' }]))));
    },

    async upload() {
      const bytes = randomBytes(randomInt(1, 200_000));
      const body = Buffer.concat([Buffer.from(PART_HEAD), bytes, Buffer.from('\r\n--soak-boundary--')]);
      assert.ok(bytes.equals(await ask('POST', '/upload', body, { 'content-type': MULTIPART })));
    },

    async stream() {
      const count = randomInt(1, 60);
      const expected = Buffer.concat(Array.from({ length: count }, (_, index) => Buffer.alloc(10_000, index)));
      assert.ok(expected.equals(await ask('GET', `/stream/${count}`)));
    },

    async disconnect() {
      const socket = net.connect(port, HOST).on('error', () => {});
      await once(socket, 'connect');
      socket.write(
        pick([
          'GET /static/1 HT',
          head('GET', '/static/49').repeat(200),
          head('GET', '/stream/2000') + head('GET', '/events'),
          head('GET', '/events'),
          `${head('POST', '/echo', 'Content-Length: 100000')}some`,
          `${head('POST', '/upload', 'Content-Length: 100000', `Content-Type: ${MULTIPART}`)}${PART_HEAD}${'x'.repeat(500)}`,
          'not HTTP at all\r\n\r\n',
        ]),
      );
      await sleep(randomInt(15));
      if (randomInt(2) || socket.destroyed) socket.destroy();
      else socket.resetAndDestroy();
    },
  };

  const WEIGHTS = {
    item: 40,
    pipeline: 2,
    invalidation: 2,
    echo: 1,
    upload: 1,
    stream: 1,
    disconnect: 2,
    browser: 40,
    proxy: 4,
    tagInvalidation: 1,
    signedIn: 8,
    signOut: 1,
  };
  const lots = Object.entries(WEIGHTS).flatMap(([name, weight]) => Array(weight).fill(name));
  const counts = Object.fromEntries(Object.keys(WEIGHTS).map((name) => [name, 0]));

  return {
    counts,
    siteStats: async () => JSON.parse(await ask('GET', '/site-admin/stats')),
    close: () => agent.destroy(),
    async act() {
      const name = pick(lots);
      await actions[name]();
      counts[name]++;
    },
  };
}

module.exports = { createClients };
