// Installs the programs that the specs and the linters run.
const { existsSync, readdirSync } = require('node:fs');
const { ensureMongod } = require('./mongod');
const { ensure, install, which } = require('./system-packages');

ensure({
  'g++': 'g++',
  make: 'make',
  python3: 'python3',
  openssl: 'openssl',
  'clang-format': 'clang-format',
  chromium: 'chromium',
  'redis-server': 'redis-server',
  memcached: 'memcached',
  nginx: 'nginx-light',
  haproxy: 'haproxy',
  ab: 'apache2-utils',
});

// Debian keeps PostgreSQL's server programs off the PATH, in a folder for each version.
const postgres = '/usr/lib/postgresql';
const versions = existsSync(postgres) ? readdirSync(postgres) : [];
if (!which('initdb') && !versions.some((version) => existsSync(`${postgres}/${version}/bin/initdb`)))
  install(['postgresql']);

ensureMongod();
