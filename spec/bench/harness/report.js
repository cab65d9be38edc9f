const { spawnSync } = require('node:child_process');
const { readFileSync } = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { MODULES, ROOT, which } = require('./setup');

const decimal = (value, digits = 0) =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

/** A column is `[heading, key, digits]`. With `ratio: key`, a last column divides the first row's value by each row's. */
function table({ columns, ratio, subject = 'Server' }, rows) {
  const cell = (value, digits) => (typeof value === 'number' ? decimal(value, digits) : (value ?? '-'));
  const lines = [
    [subject, ...columns.map(([heading]) => heading)],
    ...rows.map((row) => [row.label, ...columns.map(([, key, digits]) => cell(row[key], digits))]),
  ];
  if (ratio) {
    lines[0].push('First row ÷ this');
    rows.forEach((row, index) =>
      lines[index + 1].push(row[ratio] > 0 ? `${decimal(rows[0][ratio] / row[ratio], 2)}x` : '-'),
    );
  }
  const widths = lines[0].map((_, column) => Math.max(...lines.map((line) => line[column].length)));
  lines.splice(
    1,
    0,
    widths.map((width, column) => (column ? ':' : '').padStart(width, '-')),
  );
  const pad = (text, column) => (column ? text.padStart(widths[column]) : text.padEnd(widths[column]));
  return lines.map((line) => `| ${line.map(pad).join(' | ')} |`).join('\n');
}

const packageVersion = (...folder) => JSON.parse(readFileSync(path.join(...folder, 'package.json'), 'utf8')).version;

function toolVersion(name, flag = '-v') {
  const { stdout, stderr } = spawnSync(which(name), [flag], { encoding: 'utf8' });
  return `${stdout}${stderr}`.match(/\d+\.\d+\.\d+/)?.[0] ?? 'of unknown version';
}

function describeMachine(node) {
  const cpus = os.cpus();
  return {
    hardware: `${cpus[0].model}, ${cpus.length} cores, ${decimal(os.totalmem() / 2 ** 30, 1)} GiB, Linux ${os.release()}`,
    versions: {
      'Node.js': node.version,
      Flintwork: packageVersion(ROOT),
      Fastify: packageVersion(ROOT, 'node_modules/fastify'),
      NestJS: packageVersion(MODULES, '@nestjs/core'),
      "NestJS's Fastify": require(
        require.resolve('fastify/package.json', { paths: [path.join(MODULES, '@nestjs/platform-fastify')] }),
      ).version,
      'uWebSockets.js': packageVersion(MODULES, '@trufflesuite/uws-js-unofficial'),
      nginx: toolVersion('nginx'),
      Varnish: toolVersion('varnishd', '-V'),
      wrk: toolVersion('wrk'),
    },
  };
}

module.exports = { describeMachine, table };
