// Installs the programs that the specs and the linters run.
const { ensure } = require('./system-packages');

ensure({
  'g++': 'g++',
  make: 'make',
  python3: 'python3',
  openssl: 'openssl',
  'clang-format': 'clang-format',
  chromium: 'chromium',
  'redis-server': 'redis-server',
  memcached: 'memcached',
});
