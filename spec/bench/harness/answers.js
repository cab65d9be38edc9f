// Holds every server of a case to the same answers.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const http = require('node:http');
const { buffer } = require('node:stream/consumers');
const { brotliDecompressSync, gunzipSync } = require('node:zlib');
const { start } = require('./server');

const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };

/** A case's request as it is sent, by this module and by wrk alike. */
function encode({ method = 'GET', path, headers = {}, json }) {
  if (json === undefined) return { method, path, headers };
  return { method, path, headers: { ...headers, 'Content-Type': 'application/json' }, body: JSON.stringify(json) };
}

/** Gives the response unread. Without an agent, the connection ends with it. */
async function open(server, request, { agent = false, timeoutMs = 10_000 } = {}) {
  const { method, path, headers, body } = encode(request);
  const outgoing = http.request(server.url + path, { method, headers, agent, signal: AbortSignal.timeout(timeoutMs) });
  return (await once(outgoing.end(body), 'response'))[0];
}

/** Sends `request`, and throws unless the answer has all that `answer` names. */
async function expectAnswer(server, { request, answer }, options) {
  try {
    const response = await open(server, request, options);
    const bytes = await buffer(response);
    const decode = DECODERS[response.headers['content-encoding']];
    const body = String(decode ? decode(bytes) : bytes);
    assert.equal(response.statusCode, answer.status, `status ${response.statusCode}, not ${answer.status}: ${body}`);
    if (answer.type) assert.equal(response.headers['content-type']?.split(';')[0], answer.type);
    if (answer.json !== undefined) assert.deepEqual(JSON.parse(body), answer.json);
    if (answer.text !== undefined) assert.equal(body, answer.text);
    for (const [name, value] of Object.entries(answer.headers ?? {})) assert.equal(response.headers[name], value);
  } catch (cause) {
    throw new Error(`${server.label} failed ${JSON.stringify(request)}: ${cause.message}`, { cause });
  }
}

async function check(server) {
  // The first request fills a cache, where the route has one, so its headers may differ.
  await expectAnswer(server, { request: server.request, answer: { ...server.answer, headers: {} } });
  await expectAnswer(server, server);
  if (server.unchecked) return;
  for (const { status = 400, ...request } of server.refuses ?? [])
    await expectAnswer(server, { request, answer: { status } });
}

/** Each framework has a cookie format of its own, so the server must make the cookie. */
async function addCookie(server) {
  const response = await open(server, server.cookieFrom);
  await buffer(response);
  const cookie = response.headers['set-cookie']?.[0].split(';')[0];
  if (!cookie) throw new Error(`${server.label} set no cookie, and answered ${response.statusCode}.`);
  const { headers } = server.request;
  server.request = { ...server.request, headers: { ...headers, Cookie: `${headers.Cookie}; ${cookie}` } };
}

/** Starts and checks all entries, awaits `work(servers)`, and stops them. */
async function withServers(entries, folder, work) {
  const servers = [];
  try {
    for (const entry of entries) servers.push(await start(entry, folder));
    for (const server of servers) if (server.cookieFrom) await addCookie(server);
    for (const server of servers) await check(server);
    return await work(servers);
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
  }
}

module.exports = { check, encode, expectAnswer, open, withServers };
