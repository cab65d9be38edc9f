import { readFileSync } from 'node:fs';
import type { Database } from './contract';
import { failureOf, makeUsers, type Member, PASSWORD, person, SECRET } from './support';

/** In the form in which fixtures/write-users.js prints them. */
function printed(found: Member[]): unknown {
  const all = found.map((user) => ({ ...user, hash: user.password, stamp: user.securityStamp }));
  return JSON.parse(JSON.stringify(all, (_, value) => (typeof value === 'bigint' ? `${value}n` : value)));
}

/** What must hold of a database that release 0.1.0 wrote. */
export function releaseContract(database: () => Database) {
  const indexes = [{ fields: ['address.city'], unique: true }, { fields: ['lastName', 'isActive'] }];
  const open = () => makeUsers({ store: database().store(), indexes });
  let expected: unknown;

  beforeEach(async () => {
    expected = JSON.parse(readFileSync(await database().loadRelease(), 'utf8'));
    expect([expected, await database().version()]).toEqual([Array(3).fill(expect.anything()), 1]);
  });

  it('opens whole, under concurrent starts', async () => {
    const found = await Promise.all([open().find(), open().find(), open().find()]);
    expect(found.map(printed)).toEqual([expected, expected, expected]);
  });

  it('keeps its schema in an app without tokens', async () => {
    const columns = await database().columns();
    const users = open();
    await users.onStart();
    await users.update(await users.findByEmail('new@example.org'), { email: 'newer@example.org' });
    expect([await database().version(), await database().columns()]).toEqual([1, columns]);
  });

  it('stays whole, and of the version that 0.1.0 opens, under concurrent starts with tokens', async () => {
    const all = [open(), open(), open()];
    const [tokens] = all.map((users) => users.tokens(SECRET));
    await Promise.all(all.map((users) => users.onStart()));
    for (const user of await all[1].find())
      expect(await tokens.verifyEmail(tokens.forEmailVerification(user))).toEqual(user);
    expect([printed(await open().find()), await database().version()]).toEqual([expected, 1]);
  });

  it('keeps its passwords and its unique values', async () => {
    const users = open();
    expect((await users.authenticate('ada@example.org', PASSWORD)).address.since).toEqual(new Date(0));
    expect((await users.authenticate('new@example.org', 'pässword')).username).toBe('NONE:');
    expect(await users.authenticate('gone@example.org', PASSWORD)).toBeUndefined();
    const taken = [{ email: 'ADA@example.org' }, { username: 'strasse' }, { address: { city: 'Tromsø' } as never }];
    const errors = await Promise.all(taken.map((values) => failureOf(users.createUser({ ...person('b'), ...values }))));
    expect(errors.map(({ field }) => field)).toEqual(['email', 'username', 'address.city']);
  });

  it('takes tokens for its users, users without a username, and an index with email', async () => {
    const users = makeUsers({
      store: database().store(),
      indexes: [{ fields: ['email', 'isActive'] }],
      requireUsername: false,
    });
    const tokens = users.tokens(SECRET);
    const [user] = await users.find({ email: 'new@example.org', isActive: true });
    await users.update(user, { email: 'newer@example.org' });
    expect(await tokens.verifyEmail(tokens.forEmailVerification(user))).toMatchObject({ emailStamp: 'my own' });
    expect(await tokens.resetPassword(tokens.forPasswordReset(user), 'a new one')).toEqual(user);
    for (const email of ['a@example.org', 'b@example.org']) await users.createUser({ email, password: PASSWORD });
    expect(await users.find()).toHaveLength(5);
  });
}
