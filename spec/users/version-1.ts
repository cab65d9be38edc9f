// Data as schema version 1 stored it. Every release must open this, so it is never edited.

const HASH = '$fw-bcrypt-sha256-v1$2b$04$XN4iDLkHjtNko52Ap7iaI.bhxts/gOqXOTw.9UzhtjuyTxCMF0xTC';
const FIELDS =
  '{"bio":"~~tilde","address":{"city":"Oslo","since":"~d1970-01-01T00:00:00.000Z"},"extra":["~n7","~baGk="]}';

const CITY_INDEX = 'flintwork_users_u_address_city_75327b19';

const ROWS = `
  CREATE TABLE flintwork_schema (name TEXT PRIMARY KEY, version INTEGER NOT NULL);
  INSERT INTO flintwork_schema VALUES ('users', 1);
  INSERT INTO flintwork_users VALUES (
    '6f1c1d0e-5b0a-4c57-9d53-0c6a3f1e2b71', 'Ada@Example.org', 'ada@example.org', 'Straße', 'strasse', '${HASH}',
    'c3RhbXAtb2YtdmVyc2lvbg', 'Ada', 'Example', '2025-01-02T03:04:05.678Z', TRUE, TRUE, FALSE, '${FIELDS}'
  );`;

export const SQLITE = `
  CREATE TABLE flintwork_users (
    id TEXT NOT NULL PRIMARY KEY, email TEXT NOT NULL, email_key TEXT NOT NULL, username TEXT NOT NULL,
    username_key TEXT NOT NULL, password_hash TEXT NOT NULL, security_stamp TEXT NOT NULL, first_name TEXT NOT NULL,
    last_name TEXT NOT NULL, last_login TEXT, is_active INTEGER NOT NULL, is_staff INTEGER NOT NULL,
    is_superuser INTEGER NOT NULL, fields TEXT NOT NULL
  );
  CREATE UNIQUE INDEX flintwork_users_email ON flintwork_users (email_key);
  CREATE UNIQUE INDEX flintwork_users_username ON flintwork_users (username_key);
  CREATE UNIQUE INDEX ${CITY_INDEX} ON flintwork_users ((nullif(fields -> '$.address.city', 'null')));
  ${ROWS}`;

export const POSTGRES = `
  CREATE TABLE flintwork_users (
    id text COLLATE "C" PRIMARY KEY, email text NOT NULL,
    email_key text COLLATE "C" NOT NULL CONSTRAINT flintwork_users_email UNIQUE, username text NOT NULL,
    username_key text COLLATE "C" NOT NULL CONSTRAINT flintwork_users_username UNIQUE, password_hash text NOT NULL,
    security_stamp text NOT NULL, first_name text NOT NULL, last_name text NOT NULL, last_login timestamptz,
    is_active boolean NOT NULL, is_staff boolean NOT NULL, is_superuser boolean NOT NULL, fields jsonb NOT NULL
  );
  CREATE UNIQUE INDEX ${CITY_INDEX} ON flintwork_users ((nullif(fields -> 'address' -> 'city', 'null'::jsonb)));
  ${ROWS}`;

export const MONGO = {
  version: { _id: 'users', version: 1 },
  indexes: [
    { name: 'flintwork_users_email', key: { emailKey: 1 }, unique: true },
    { name: 'flintwork_users_username', key: { usernameKey: 1 }, unique: true },
    {
      name: CITY_INDEX,
      key: { 'fields.address.city': 1 },
      unique: true,
      partialFilterExpression: { 'fields.address.city': { $type: ['string', 'number', 'bool'] } },
    },
  ],
  user: {
    _id: '6f1c1d0e-5b0a-4c57-9d53-0c6a3f1e2b71',
    email: 'Ada@Example.org',
    emailKey: 'ada@example.org',
    username: 'Straße',
    usernameKey: 'strasse',
    passwordHash: HASH,
    securityStamp: 'c3RhbXAtb2YtdmVyc2lvbg',
    firstName: 'Ada',
    lastName: 'Example',
    lastLogin: new Date('2025-01-02T03:04:05.678Z'),
    isActive: true,
    isStaff: true,
    isSuperuser: false,
    fields: JSON.parse(FIELDS),
  },
};
