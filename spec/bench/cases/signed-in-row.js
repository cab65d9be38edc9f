const { json } = require('../exchanges');
const { againstFastify, service, signedIn } = require('../service');

module.exports = {
  title: 'A service: one row from PostgreSQL for each of 1,000 signed-in callers',
  ...service,
  ...signedIn('/account/address', json(200, { id: 1, street: '1 Strand', city: 'London' })),
  postgres: `
    CREATE TABLE addresses (id integer PRIMARY KEY, street text, city text);
    INSERT INTO addresses SELECT id, id || ' Strand', 'London' FROM generate_series(1, 1000) AS id;
    ANALYZE addresses`,
  servers: againstFastify(1.8),
};
