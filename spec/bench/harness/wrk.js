const path = require('node:path');
const { text } = require('node:stream/consumers');
const { encode } = require('./answers');
const { spawnPinned } = require('./processes');

async function wrk(server, seconds, env) {
  const { method, path: target, headers, body } = encode(server.request);
  const command = [
    ...['wrk', '-t1', `-c${server.connections}`, `-d${seconds}s`, '-s', path.join(__dirname, 'wrk.lua')],
    // A cold server can take longer than wrk's two seconds over its first answers.
    ...['--timeout', '10s'],
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    server.url + target,
  ];
  // A server's later rounds must not repeat the numbers of its earlier ones.
  const numbered = server.request.isNumbered && { BENCH_NUMBER_AFTER: `${Date.now()}-` };
  const inTurn = server.tokens && { BENCH_TOKENS: server.tokens.file, BENCH_TOKENS_USED: `${server.tokens.used}` };
  const { child, closed } = spawnPinned('client', command, {
    BENCH_METHOD: method,
    BENCH_BODY: body,
    ...numbered,
    ...inTurn,
    ...env,
  });
  const [output, code] = await Promise.all([text(child.stdout), closed]);
  if (code !== 0) throw new Error(`wrk ended with ${code} on ${server.label}.\n${output}`);
  const { errors, refusals, ...totals } = JSON.parse(output.trim().split('\n').at(-1));
  errors.status += server.answer.status >= 400 ? totals.requests - refusals : refusals;
  // A round may be too short to reach every caller, so the next one goes on from there.
  if (server.tokens) server.tokens.used += totals.requests;
  if (totals.requests === 0 || Object.values(errors).some(Boolean)) {
    throw new Error(`${server.label} failed under load: ${totals.requests} answers, errors ${JSON.stringify(errors)}`);
  }
  return totals;
}

/** Gives `requests`, and `micros`, `p50` and `p99` in microseconds. Throws on a wrong kind of status or socket error. */
const load = (server, seconds) => wrk(server, seconds);

/** Load during which every response must have exactly the case's status. */
const warmUp = (server) => wrk(server, server.warmUp, { BENCH_STATUS: `${server.answer.status}` });

module.exports = { load, warmUp };
