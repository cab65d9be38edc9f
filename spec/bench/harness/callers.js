// The signed-in callers of a case. Their ids run from 1, and servers/service.ts makes a user for each.
const { randomBytes } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { createSigner } = require('fast-jwt');

const SIGNING_KEY = randomBytes(32).toString('base64');
const sign = createSigner({ key: SIGNING_KEY, expiresIn: '1h' });

/** Writes a file of their tokens. Gives the server's `env`, and the `fields` that make wrk send each token in turn. */
function callersOf({ callers, request }, folder) {
  const tokens = Array.from({ length: callers }, (_, index) =>
    sign({ ver: 1, token_type: 'access', sub: `${index + 1}` }),
  );
  const file = path.join(fs.mkdtempSync(path.join(folder, 'callers-')), 'tokens');
  fs.writeFileSync(file, tokens.join('\n'));
  const headers = { ...request.headers, Authorization: `Bearer ${tokens[0]}` };
  return {
    env: { BENCH_CALLERS: callers, BENCH_SIGNING_KEY: SIGNING_KEY },
    fields: { request: { ...request, headers }, tokens: { file, used: 0 } },
  };
}

module.exports = { callersOf };
