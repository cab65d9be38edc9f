/*
 * Each file in cases/ is one case, named after the file. It exports:
 *
 *   title        the heading of its table
 *   measure      a file in measures/
 *   servers      names from servers/index.js, or `{ server, note, …fields }` to replace fields below for one row
 *   request      { method, path, headers, json }, and `isNumbered` to end each request's path in a new number
 *   answer       { status, type, headers, json or text }, which every server must give
 *   refuses      requests that must get their `status` (400 by default) from every server that checks input
 *   callers      how many signed-in callers send the request in turn, each with a JWT; the first one's answer is checked
 *   cookieFrom   a request to send first, whose cookie then goes with `request`
 *   targets      in a rival's row: bounds for the first row's figures divided by this row's, as targets.js reads them
 *   logs         whether the server logs each request to its standard output, which is then a file; or 'misses'
 *   traces       whether OpenTelemetry traces each request, and exports to a collector on the client's core
 *   env          variables for the server
 *   files        contents by path, written to the run's folder, which is named in BENCH_FOLDER
 *   redis        whether each server gets a Redis, named in REDIS_URL
 *   postgres     whether each server gets a PostgreSQL that has run this SQL, named in DATABASE_URL
 *   connections  wrk's, 64 by default
 *   warmUp       seconds of load before the rounds, in place of the server's
 *   seconds      the length of a round, in place of the run's
 *   amount       the connections, requests or bytes of a memory case
 */
const fs = require('node:fs');
const path = require('node:path');
const SERVERS = require('../servers');
const { BENCH } = require('./setup');

function readCase(name) {
  const { title, measure, servers, ...shared } = require(`../cases/${name}`);
  const entries = servers.map((row) => {
    const fields = { connections: 64, ...shared, ...(typeof row === 'string' ? { server: row } : row) };
    const server = SERVERS[fields.server];
    if (!server) throw new Error(`The case ${name} names an unknown server, ${fields.server}.`);
    const label = fields.note ? `${server.label} (${fields.note})` : server.label;
    const targets = { ...fields.targets, ...server.targets };
    return { ...server, ...fields, label, targets, env: { ...server.env, ...fields.env } };
  });
  return { name, title, measure: require(`../measures/${measure}`), entries };
}

function checkNames(kind, names, known) {
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no ${kind} '${unknown}'. Choose from: ${known.join(', ')}`);
}

/** The named cases, or all; with `only`, cut down to those servers. */
function selectCases(names, only = Object.keys(SERVERS)) {
  const all = fs.readdirSync(path.join(BENCH, 'cases')).map((file) => path.basename(file, '.js'));
  checkNames('case', names, all);
  checkNames('server', only, Object.keys(SERVERS));
  const cases = (names.length > 0 ? names : all).map(readCase);
  return cases.map((each) => ({ ...each, entries: each.entries.filter(({ server }) => only.includes(server)) }));
}

module.exports = { selectCases };
