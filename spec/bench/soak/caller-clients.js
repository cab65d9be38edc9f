// What signed-in callers ask of a route that remembers them. Each action throws on a wrong answer.
const assert = require('node:assert/strict');
const { randomInt } = require('node:crypto');
const { checkItem, exchangeRaw, head, ITEMS } = require('./requests');

function callerActions(port, send) {
  /** For each caller, the newest version of its token whose predecessors have been revoked and invalidated. */
  const floors = Array(ITEMS).fill(0);
  const ask = (id, version) =>
    exchangeRaw(port, head('GET', '/inbox', `Authorization: Bearer ${id}-${version}`, 'Connection: close'));

  return {
    async signedIn() {
      const id = randomInt(ITEMS);
      const floor = floors[id];
      const received = await ask(id, floor);
      // It may have signed out meanwhile.
      if (!received.startsWith('HTTP/1.1 401')) checkItem(received.split('\r\n\r\n')[1], id, floor);
    },

    async signOut() {
      const id = randomInt(ITEMS);
      const version = Number((await send('POST', `/site-admin/sign-out/${id}`)).body);
      if (version === 0) return;
      floors[id] = Math.max(floors[id], version);
      assert.match(await ask(id, version - 1), /^HTTP\/1.1 401/);
    },
  };
}

module.exports = { callerActions };
