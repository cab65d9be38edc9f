import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { BcryptHasher, DuplicateUser, type UsersOptions, type UserStore } from 'flintwork/users';
import { deferred } from '../support/waiting';
import { releaseContract } from './release-contract';
import { Address, failureOf, makeUsers, type Member, PASSWORD, person } from './support';
import { tokenContract } from './token-contract';

/** One new, empty database. */
export interface Database {
  /** Its path or URL. */
  address: string;
  store(): UserStore;
  /** Restores what release 0.1.0 wrote, and gives the path of the file that lists its users. */
  loadRelease(): Promise<string>;
  /** Fills it as the release with schema version 1 did. */
  loadVersion1(): Promise<void>;
  /** A migration that adds an exclamation mark to every last name. */
  step: unknown;
  /** A migration that fails, after `step` if the database can roll that back. */
  failingStep: unknown;
  version(): Promise<number>;
  /** The columns of the users' table, or the members of a document. */
  columns(): Promise<string[]>;
}

const UNSTORABLE = ['a\0b@example.org', 'a\ud800@example.org', `${'x'.repeat(2_000_000)}@example.org`];

/** What every store must do. */
export function storeContract(createDatabase: () => Promise<Database>) {
  let database: Database;
  const open = (options?: Partial<UsersOptions<Member>>) => makeUsers({ store: database.store(), ...options });
  const namesOf = (found: Member[]) => found.map(({ username }) => username).sort();

  /** As a later release would open it. */
  function openWith(step: unknown) {
    const store = database.store() as UserStore & { migrations: unknown[] };
    store.migrations = [...store.migrations, step];
    return makeUsers({ store });
  }

  beforeEach(async () => {
    database = await createDatabase();
  });

  it('keeps a user over a restart, and finds it by id, email and username', async () => {
    const before = open();
    const lastLogin = new Date('2024-02-29T12:00:00.123Z');
    const ada = await before.createSuperuser({ ...person('Ada'), firstName: "O'Ada 😀", lastLogin });
    await before.close();

    const users = open();
    const found = [users.findById(ada.id), users.findByEmail('aDA@EXAMPLE.org'), users.findByUsername('ADA')];
    expect(await Promise.all(found)).toEqual([ada, ada, ada]);
    expect(await found[0]).toMatchObject({ email: 'Ada@example.org', isStaff: true, isSuperuser: true, lastLogin });
    expect((await users.authenticate('ada@example.org', PASSWORD)).securityStamp).toBe(ada.securityStamp);
    expect(await users.findById('no such id')).toBeUndefined();
  });

  it.each([
    ['ada', 'ADA'],
    ['émile', 'E\u0301MILE'],
    ['straße', 'STRASSE'],
    ['οδος', 'ΟΔΟΣ'],
    ['ada', 'ａ\u200bda'],
  ])('takes %s and %s for one name, and says which field collided', async (first, second) => {
    const users = open();
    await users.createUser(person(first));
    const other = await users.createUser(person('other'));
    for (const field of ['email', 'username'] as const) {
      const taken = { [field]: person(second)[field] };
      for (const attempt of [
        () => users.createUser({ ...person('new'), ...taken }),
        () => users.update(other, taken),
      ]) {
        const error = await failureOf(attempt());
        expect(error).toBeInstanceOf(DuplicateUser);
        expect(error).toMatchObject({ status: 409, field });
        expect(inspect(error, { depth: null })).not.toContain('$2b$');
      }
    }
    expect(await users.find()).toHaveLength(2);
  });

  it('lets one of many concurrent sign-ups win, over several connections', async () => {
    const all = [open(), open(), open()];
    const results = await Promise.allSettled(
      Array.from({ length: 12 }, (_, index) =>
        all[index % 3].createUser({ ...person(`u${index}`), email: index % 2 ? 'ada@example.org' : 'ADA@example.org' }),
      ),
    );
    const outcomes = results.map((result) => (result.status === 'fulfilled' ? 'created' : result.reason.field));
    expect(outcomes.sort()).toEqual(['created', ...Array(11).fill('email')]);
  });

  it('updates only what is named, and all of it or none', async () => {
    const users = open();
    const ada = await users.createUser({ ...person('ada'), bio: 'Old', extra: { a: 1, b: 2 } });
    await users.createUser(person('grace'));
    const stale = await users.findById(ada.id);
    await Promise.all([
      users.update(ada, { bio: null, username: 'ADA', extra: { a: null } }),
      users.update(stale, { team: 'red', email: 'new@example.org', firstName: undefined }),
    ]);
    await failureOf(users.update(ada, { username: 'grace', password: 'another one', team: 'blue' }));
    expect(await users.update(ada, {})).toMatchObject({ bio: null, team: 'red', username: 'ADA' });
    expect(ada.extra).toEqual({ a: null });
    expect(await users.findByEmail('ada@example.org')).toBeUndefined();
    expect((await users.authenticate('new@example.org', PASSWORD)).id).toBe(ada.id);
  });

  it('takes any number of users without a username, who can choose one later', async () => {
    const users = open({ requireUsername: false });
    const a = await users.createUser({ email: 'a@example.org', password: PASSWORD });
    const b = await users.importUser({ email: 'b@example.org', passwordHash: a.password });
    expect(await users.authenticate(b.email, PASSWORD)).toMatchObject({ id: b.id, username: '', displayName: '' });
    for (const name of ['', '\u200b', a.id, `NONE:${a.id}`]) expect(await users.findByUsername(name)).toBeUndefined();
    await users.update(b, { username: `NONE:${a.id}` });
    await users.update(a, { username: 'Ada' });
    expect(await users.findByUsername('ada')).toEqual(a);
    expect((await failureOf(users.update(b, { username: 'ADA' }))).field).toBe('username');
  });

  it.each([false, true])('indexes and finds an email beside a flag (unique: %s)', async (unique) => {
    const indexes = [
      { fields: ['email', 'isActive'], unique },
      { fields: ['team', 'bio', 'badge', 'email'], unique },
    ];
    const users = open({ indexes });
    const ada = await users.createUser(person('Ada'));
    expect(await users.find({ email: 'aDA@example.org', isActive: true })).toEqual([ada]);
    for (const filter of [{ email: ada.email, isActive: false }, { email: null }, { email: 'no address' }])
      expect(await users.find(filter)).toEqual([]);
    for (const isActive of [true, false])
      expect((await failureOf(users.createUser({ ...person('b'), email: ada.email, isActive }))).field).toBe('email');

    // About the largest entry that is allowed, of text that does not compress.
    const noise = (seed: string, outputLength: number) =>
      createHash('shake256', { outputLength }).update(seed).digest();
    const [team, bio, badge] = [...'abc'].map((seed) => noise(seed, 384).toString('base64'));
    const letters = [...noise('d', 240)].map((byte, at) => String.fromCodePoint(0x4e00 + byte * 64 + at));
    const email = `${letters.join('')}${'\u3316'.repeat(12)}@a`;
    await users.update(ada, { team, bio, badge, email });
    expect(await users.find({ email, isActive: true })).toEqual([ada]);
  });

  it('deletes a user, which frees the name', async () => {
    const users = open();
    const ada = await users.createUser(person('ada'));
    expect([await users.delete(ada), await users.delete(ada)]).toEqual([true, false]);
    expect(await failureOf(users.update(ada, { bio: 'Gone' }))).toMatchObject({ status: 404 });
    expect((await users.createUser(person('ada'))).id).not.toBe(ada.id);
  });

  it('gives own fields back with their types', async () => {
    const users = open();
    const extra = {
      list: [new Date(5), null, [1.5, 1e300, true]],
      big: 2n ** 70n,
      bytes: Buffer.from([0, 255]),
      texts: ['~d2020-01-01T00:00:00.000Z', '~', '2020-01-01T00:00:00.000Z', '"\\u0000\n😀'],
      'a.b': {},
    };
    const address = Object.assign(new Address(), { city: 'Oslo', since: new Date(0) });
    const ada = await users.createUser({ ...person('ada'), address, extra });
    const grace = await users.update(await users.createUser(person('grace')), { address, extra });
    for (const { id } of [ada, grace]) {
      const found = await users.findById(id);
      expect([found.extra, found.address, found.address.label, found.bio]).toEqual([extra, address, 'in Oslo', null]);
    }
  });

  it('finds by own and built-in fields, a page at a time', async () => {
    const users = open({ indexes: [{ fields: ['address.city'] }, { fields: ['lastName', 'team'] }] });
    const address = (city: string) => Object.assign(new Address(), { city });
    await users.createUser({ ...person('a'), address: address('Tromsø "N"'), badge: 1, isStaff: true });
    await users.createUser({ ...person('b'), address: address('Tromsø "N"'), badge: '1', extra: ['x'] });
    await users.update(await users.createUser(person('c')), { badge: new Date(7), bio: 'é\n"', extra: true });
    const find = async (filter) => namesOf(await users.find(filter)).join('');
    expect(await find({ 'address.city': 'Tromsø "N"' })).toBe('ab');
    expect(await find({ 'address.city': 'Tromsø "N"', isStaff: false })).toBe('b');
    expect([await find({ badge: 1 }), await find({ badge: '1' }), await find({ badge: new Date(7) })]).toEqual([
      ...'abc',
    ]);
    expect([await find({ bio: null }), await find({ 'address.city': null })]).toEqual(['ab', 'c']);
    expect([await find({ bio: 'é\n"' }), await find({ extra: true }), await find({ extra: 'x' })]).toEqual([
      'c',
      'c',
      '',
    ]);
    for (const value of [undefined, { $ne: 1 }, '\0', NaN])
      expect(await find({ badge: value, isStaff: value })).toBe('');

    const first = await users.find({}, { limit: 2 });
    const rest = await users.find({}, { after: first[1].id });
    expect([first.length, namesOf([...first, ...rest])]).toEqual([2, [...'abc']]);
  });

  it('does not look inside a list, at any step of a path', async () => {
    const users = open();
    const extras = { a: { b: { c: 1 } }, b: [{ b: { c: 1 } }], c: { b: [{ c: 1 }] }, d: { b: { c: [1, null] } } };
    for (const [name, extra] of Object.entries(extras)) await users.createUser({ ...person(name), extra });
    const find = async (filter) => namesOf(await users.find(filter)).join('');
    expect([await find({ 'extra.b.c': 1 }), await find({ 'extra.b.c': null })]).toEqual(['a', 'bc']);
  });

  it('finds many by their ids, and leaves out the ids that nobody has', async () => {
    const users = open();
    const [a, b] = [await users.createUser(person('a')), await users.createUser(person('b'))];
    await users.createUser(person('c'));
    const unknown = Array.from({ length: 1200 }, (_, index) => `nobody-${index}`);
    const found = await users.findByIds([a.id, a.id, ...unknown, b.id]);
    expect(found).toEqual(new Map([a, b].map((user) => [user.id, user])));
    expect(found.get(b.id).securityStamp).toBe(b.securityStamp);
    for (const ids of [[], [`${a.id}\0`], [{ $ne: '' }, null] as never[]])
      expect((await users.findByIds(ids)).size).toBe(0);
    await expect(users.findByIds(a.id)).rejects.toThrow('use findById');
  });

  it('enforces unique indexes, in which null collides with nothing', async () => {
    const indexes = [['badge'], ['team', 'address.city'], ['firstName', 'lastName']].map((fields) => ({
      fields,
      unique: true,
    }));
    const users = open({ indexes });
    const create = (name: string, values = {}) => users.createUser({ ...person(name), firstName: name, ...values });
    await create('a', { badge: new Date(1), team: 'red', address: { city: 'Oslo' } });
    const b = await create('b', { badge: null, team: 'red' });
    await create('c', { badge: null, team: 'red' });
    await create('d', { team: 'blue', address: { city: 'Oslo' } });
    expect((await failureOf(users.update(b, { badge: new Date(1) }))).field).toBe('badge');
    expect((await failureOf(create('e', { team: 'red', address: { city: 'Oslo' } }))).field).toBe('team+address.city');
    expect((await failureOf(create('e', { firstName: 'a' }))).field).toBe('firstName+lastName');
    for (const values of [{ badge: 'é'.repeat(300) }, { badge: ['x'] }, { address: [{ city: 'Oslo' }] }])
      expect((await failureOf(create('e', values))).status).toBe(400);
    // A script that lists no indexes is held to them too.
    expect((await failureOf(open().update(b, { badge: new Date(1) }))).status).toBe(409);
  });

  it('refuses to start with a unique index that the users do not fit', async () => {
    const users = open();
    for (const name of ['a', 'b']) await users.createUser({ ...person(name), team: 'red' });
    const error = await failureOf(open({ indexes: [{ fields: ['team'], unique: true }] }).onStart());
    expect(error).toMatchObject({ code: 'FW_USER_SCHEMA', message: expect.stringContaining('index on team') });
  });

  it('answers text that cannot be stored with 400 or not found', async () => {
    const users = open();
    const ada = await users.createUser({ ...person('ada'), email: 'a\ufffd@example.org' });
    for (const text of UNSTORABLE) {
      for (const field of ['email', 'username', 'password', 'firstName', 'bio']) {
        expect((await failureOf(users.createUser({ ...person('b'), [field]: text }))).status).toBe(400);
        expect((await failureOf(users.update(ada, { [field]: text }))).status).toBe(400);
      }
    }
    for (const text of [...UNSTORABLE, { $ne: '' }, undefined] as string[]) {
      const found = [users.findById(text), users.findByEmail(text), users.findByUsername(text)];
      found.push(users.authenticate(text, PASSWORD), users.authenticate(ada.email, text));
      expect(await Promise.all(found)).toEqual(Array(5).fill(undefined));
    }
  });

  describe('while a sign-in is hashing', () => {
    async function signInAround(change: (ada: Member) => Promise<unknown>) {
      const [hashing, changed] = [deferred(), deferred()];
      const hasher = new BcryptHasher({ cost: 5 });
      const verify = hasher.verify.bind(hasher);
      hasher.verify = async (...given) => (hashing.resolve(), await changed.promise, verify(...given));
      const ada = await open().createUser(person('ada'));
      const signingIn = open({ hashers: [hasher] }).authenticate(ada.email, PASSWORD);
      await hashing.promise;
      await change(ada).finally(changed.resolve);
      return signingIn;
    }

    it('another change is kept', async () => {
      const ada = await signInAround((user) => open().update(user, { bio: 'New', isStaff: true }));
      expect(ada).toMatchObject({ bio: 'New', isStaff: true, password: expect.stringMatching(/^\$2b\$05\$/) });
      expect(ada.lastLogin).not.toBeNull();
    });

    it('a new password refuses it, and is not replaced by the upgrade', async () => {
      expect(await signInAround((user) => open().setPassword(user, 'a new one'))).toBeUndefined();
      expect(await open().authenticate('ada@example.org', 'a new one')).toBeDefined();
    });

    it('a deactivation refuses it', async () => {
      expect(await signInAround((user) => open().update(user, { isActive: false }))).toBeUndefined();
    });
  });

  describe('a mailed token', () => tokenContract(() => database));

  describe('a database of release 0.1.0', () => releaseContract(() => database));

  describe('the schema', () => {
    it('is made once by concurrent starts', async () => {
      const all = Array.from({ length: 4 }, () => open({ indexes: [{ fields: ['team'], unique: true }] }));
      await Promise.all(all.map((users, index) => users.createUser(person(`u${index}`))));
      expect([await database.version(), (await all[0].find()).length]).toEqual([1, 4]);
    });

    it('opens the data of version 1', async () => {
      await database.loadVersion1();
      const users = open({ indexes: [{ fields: ['address.city'], unique: true }] });
      const found = await users.findByUsername('STRASSE');
      expect({ ...found, stamp: found.securityStamp }).toEqual({
        id: '6f1c1d0e-5b0a-4c57-9d53-0c6a3f1e2b71',
        email: 'Ada@Example.org',
        username: 'Straße',
        firstName: 'Ada',
        lastName: 'Example',
        lastLogin: new Date('2025-01-02T03:04:05.678Z'),
        isActive: true,
        isStaff: true,
        isSuperuser: false,
        stamp: 'c3RhbXAtb2YtdmVyc2lvbg',
        bio: '~tilde',
        address: { city: 'Oslo', since: new Date(0) },
        extra: [7n, Buffer.from('hi')],
      });
      expect((await users.authenticate('ada@example.org', 'pässword')).id).toBe(found.id);
      expect((await failureOf(users.createUser({ ...person('b'), address: found.address }))).field).toBe(
        'address.city',
      );
      expect((await failureOf(users.createUser(person('ada')))).field).toBe('email');
    });

    it('is migrated once by concurrent starts, and then refused by the older release', async () => {
      await database.loadVersion1();
      const later = Array.from({ length: 4 }, () => openWith(database.step));
      await Promise.all(later.map((users) => users.onStart()));
      expect((await later[0].findByUsername('straße')).lastName).toBe('Example!');
      const error = await failureOf(open().onStart());
      expect(error).toMatchObject({ code: 'FW_USER_SCHEMA', message: expect.stringMatching(/version 2.*up to 1/) });
      expect(await database.version()).toBe(2);
    });

    it('stays as it was when a migration fails', async () => {
      await database.loadVersion1();
      await failureOf(openWith(database.failingStep).onStart());
      expect([await database.version(), (await open().findByUsername('straße')).lastName]).toEqual([1, 'Example']);
    });
  });
}
