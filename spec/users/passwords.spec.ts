import bcrypt from 'bcrypt';
import { BcryptHasher, SqliteUserStore, Users } from 'flintwork/users';
import { failureOf, makeUsers, PASSWORD, person, temporaryFile, toyHasher } from './support';

const hasher = new BcryptHasher({ cost: 4 });
const { password: _, ...ADA } = person('ada');

afterEach(() => jest.restoreAllMocks());

describe('BcryptHasher', () => {
  it('is the default, at cost 12', async () => {
    const users = new Users({ store: new SqliteUserStore(':memory:') });
    expect((await users.createUser(person('ada'))).password).toMatch(/^\$2b\$12\$/);
    await users.close();
  });

  it('writes a hash that any bcrypt reads, for a password that any bcrypt reads alike', async () => {
    for (const password of [PASSWORD, 'a'.repeat(72)])
      expect(await bcrypt.compare(password, await hasher.hash(password))).toBe(true);
  });

  it.each([
    ['a'.repeat(72), `${'a'.repeat(72)}b`],
    [`${'a'.repeat(72)}b`, `${'a'.repeat(72)}c`],
    [`${'a'.repeat(72)}b`, 'a'.repeat(72)],
    [`${'é'.repeat(36)}b`, `${'é'.repeat(36)}c`],
    ['a', 'a\0a'],
    ['a\0b', 'a\0c'],
    ['\ufffd', '\ud800'],
  ])('tells %j from %j', async (password, other) => {
    const hash = await hasher.hash(password);
    expect([await hasher.verify(password, hash), await hasher.verify(other, hash)]).toEqual([true, false]);
  });

  it('marks a pre-hashed password, and takes an accent in either form', async () => {
    expect(await hasher.hash('a'.repeat(73))).toMatch(/^\$fw-bcrypt-sha256-v1\$2b\$04\$/);
    expect(await hasher.verify('e\u0301', await hasher.hash('\u00e9'))).toBe(true);
  });

  // Made by the C library's crypt().
  it.each(['a', 'b', 'y'])("verifies another system's $2%s$ hash", async (variant) => {
    const users = makeUsers();
    await users.importUser({
      ...ADA,
      passwordHash: `$2${variant}$04$abcdefghijklmnopqrstuum174eFeoTj0DHmtuueFaS3Wde4P7wHG`,
    });
    expect(await users.authenticate(ADA.email, 'password')).toBeUndefined();
    expect(await users.authenticate(ADA.email, 'pässword')).toBeDefined();
    expect(await users.authenticate(ADA.email, 'pässword')).toBeDefined();
  });

  it('does not cut a password to fit a hash that another system cut', async () => {
    const ofEighty = '$2y$04$abcdefghijklmnopqrstuuBzzIgyKkz7xMWYSzkIjUSnxEQFQ0WNe';
    expect([await hasher.verify('a'.repeat(80), ofEighty), await hasher.verify('a'.repeat(72), ofEighty)]).toEqual([
      false,
      true,
    ]);
  });
});

describe('a list of hashers', () => {
  it.each([
    ['authenticate', (users, ada, password) => users.authenticate(ada.email, password)],
    ['checkPassword', (users, ada, password) => users.checkPassword(ada, password)],
  ])('upgrades an old hash in %s, and keeps the stamp', async (_name, check) => {
    const path = temporaryFile();
    const ada = await makeUsers({ store: new SqliteUserStore(path), hashers: [toyHasher('old')] }).createUser(
      person('ada'),
    );
    const users = makeUsers({ store: new SqliteUserStore(path), hashers: [hasher, toyHasher('old')] });
    expect(await check(users, ada, 'wrong')).toBeFalsy();
    expect((await users.findById(ada.id)).password).toMatch(/^old:/);
    expect(await check(users, ada, PASSWORD)).toBeTruthy();
    const upgraded = await users.findById(ada.id);
    expect([upgraded.password.slice(0, 7), upgraded.securityStamp]).toEqual(['$2b$04$', ada.securityStamp]);
    expect(await check(users, upgraded, PASSWORD)).toBeTruthy();
    expect((await users.findById(ada.id)).password).toBe(upgraded.password);
  });

  it('runs each hasher once for every kind of refusal', async () => {
    const runs: string[] = [];
    const users = makeUsers({ hashers: [toyHasher('new', runs), toyHasher('old', runs)] });
    await users.createUser(person('current'));
    await users.createUser({ ...person('inactive'), isActive: false });
    await users.importUser({ ...ADA, passwordHash: 'old:another' });
    for (const [name, password] of [
      ['unknown', PASSWORD],
      ['inactive', PASSWORD],
      ['current', 'wrong'],
      ['ada', 'wrong'],
    ]) {
      runs.length = 0;
      expect(await users.authenticate(person(name).email, password)).toBeUndefined();
      expect(runs.sort()).toEqual(['new', 'old']);
    }
  });

  it('spends as many bcrypt rounds on a cheap old hash as on an unknown user', async () => {
    const users = makeUsers({ hashers: [new BcryptHasher({ cost: 7 })] });
    await users.importUser({ ...ADA, passwordHash: await hasher.hash(PASSWORD) });
    // Comparing does not go through the exported hash(), so no run is counted twice.
    const spies = [jest.spyOn(bcrypt, 'hash'), jest.spyOn(bcrypt, 'compare')] as jest.SpyInstance[];
    for (const email of [ADA.email, 'unknown@example.org']) {
      jest.clearAllMocks();
      await users.authenticate(email, 'wrong');
      const calls = spies.flatMap((spy) => spy.mock.calls).filter((call) => call.length === 2);
      expect(calls.reduce((sum, [, salt]) => sum + 2 ** Number(salt.slice(4, 6)), 0)).toBe(2 ** 7);
    }
  });

  it('refuses to import, or to write, a hash that nothing could verify', async () => {
    expect((await failureOf(makeUsers().importUser({ ...ADA, passwordHash: 'plain text' }))).status).toBe(400);
    const users = makeUsers({ hashers: [{ ...toyHasher('a'), recognizes: () => false }] });
    expect((await failureOf(users.createUser(person('ada')))).code).toBe('FW_BAD_OPTION');
  });
});
