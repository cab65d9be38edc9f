// What the soak's kinds of client share.
const assert = require('node:assert/strict');
const { randomInt } = require('node:crypto');
const net = require('node:net');
const { text } = require('node:stream/consumers');

const HOST = '127.0.0.1';
const ITEMS = 50;
const TIMEOUT_MS = 30_000;

const pick = (choices) => choices[randomInt(choices.length)];
const head = (method, path, ...lines) => [`${method} ${path} HTTP/1.1`, 'Host: soak', ...lines, '', ''].join('\r\n');

function checkItem(json, id, floor) {
  const item = JSON.parse(json);
  assert.deepEqual([item.id, item.filler.length], [id, id * id * 20]);
  assert.ok(item.version >= floor, `Item ${id} came as version ${item.version} after ${floor} was in force.`);
}

/** Writes to a new connection, and gives all that arrives until the server closes it. */
function exchangeRaw(port, requests) {
  const socket = net.connect({ host: HOST, port, signal: AbortSignal.timeout(TIMEOUT_MS) });
  socket.write(requests);
  return text(socket);
}

module.exports = { checkItem, exchangeRaw, head, HOST, ITEMS, pick, TIMEOUT_MS };
