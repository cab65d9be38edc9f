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
  saslpasswd2: 'sasl2-bin',
  nginx: 'nginx-light',
  haproxy: 'haproxy',
  ab: 'apache2-utils',
});

// Debian keeps PostgreSQL's server programs off the PATH, in a folder for each version.
const postgres = '/usr/lib/postgresql';
const versions = existsSync(postgres) ? readdirSync(postgres) : [];
if (!which('initdb') && !versions.some((version) => existsSync(`${postgres}/${version}/bin/initdb`)))
  install(['postgresql']);

// Memcached's SASL needs the PLAIN mechanism, a plug-in that Debian only recommends and that has no command.
const hasPlainSasl = (folder) => existsSync(`/usr/lib/${folder}/sasl2/libplain.so`);
if (which('apt-get') && !readdirSync('/usr/lib').some(hasPlainSasl)) install(['libsasl2-modules']);

ensureMongod();
