import { inspect } from 'node:util';
import { BcryptHasher, SqliteUserStore, type UserStoreWithTokens, type UserTokensOptions } from 'flintwork/users';
import { OwnStore } from '../types/own-user-store';
import { failureOf, makeUsers, type Member, PASSWORD, person, SECRET, temporaryFile, toyHasher } from './support';

const OTHER_SECRET = 'another secret, which is just as long as the first';

afterEach(() => jest.restoreAllMocks());

async function start(options?: UserTokensOptions, users = makeUsers()) {
  const tokens = users.tokens(SECRET, options);
  const ada = await users.createUser(person('ada'));
  const [reset, verification] = [tokens.forPasswordReset(ada), tokens.forEmailVerification(ada)];
  /** Whether each of the two worked. */
  const useBoth = async (through = tokens) =>
    [await through.verifyEmail(verification), await through.resetPassword(reset, 'a new one')].map(Boolean);
  return { users, tokens, ada, reset, verification, useBoth };
}

describe('a token', () => {
  it.each<[UserTokensOptions, number, boolean[]]>([
    [{}, 3599, [true, true]],
    [{}, 3600, [true, false]],
    [{}, 86_399, [true, false]],
    [{}, 86_400, [false, false]],
    [{ passwordResetLifetime: 7200, emailVerificationLifetime: 60 }, 7199, [false, true]],
  ])('with %j, after %d seconds', async (options, seconds, worked) => {
    const now = jest.spyOn(Date, 'now').mockReturnValue(1_800_000_000_000);
    const { useBoth } = await start(options);
    now.mockReturnValue(1_800_000_000_000 + seconds * 1000);
    expect(await useBoth()).toEqual(worked);
  });

  it('serves one purpose, and is not spent on the other', async () => {
    const { tokens, reset, verification, useBoth } = await start();
    expect(await tokens.verifyEmail(reset)).toBeUndefined();
    expect(await tokens.resetPassword(verification, 'a new one')).toBeUndefined();
    expect(await useBoth()).toEqual([true, true]);
  });

  it.each<[string, (users: ReturnType<typeof makeUsers>, ada: Member) => Promise<unknown>]>([
    ['a new password', (users, ada) => users.setPassword(ada, PASSWORD)],
    ['a new email', (users, ada) => users.update(ada, { email: 'ADA@example.org' })],
    ['signOutEverywhere', (users, ada) => users.signOutEverywhere(ada)],
    ['a deactivation', (users, ada) => users.update(ada, { isActive: false })],
    ['a new user of that email', (users, ada) => users.delete(ada).then(() => users.createUser(person('ada')))],
  ])('ends with %s', async (_, change) => {
    const { users, ada, useBoth } = await start();
    await change(users, ada);
    expect(await useBoth()).toEqual([false, false]);
  });

  it('outlasts a sign-in that upgrades the hash, and a save of the same email', async () => {
    const path = temporaryFile();
    const { ada, useBoth } = await start({}, makeUsers({ store: new SqliteUserStore(path) }));
    const later = makeUsers({ store: new SqliteUserStore(path), hashers: [new BcryptHasher({ cost: 5 })] });
    expect((await later.authenticate(ada.email, PASSWORD)).password).not.toBe(ada.password);
    await later.update(ada, { email: ada.email, bio: 'New' });
    expect(await useBoth()).toEqual([true, true]);
  });

  it('verifies an inactive user, but resets no password of one', async () => {
    const { users, tokens } = await start();
    const waiting = await users.createUser({ ...person('grace'), isActive: false });
    expect(await tokens.resetPassword(tokens.forPasswordReset(waiting), 'a new one')).toBeUndefined();
    expect(await tokens.verifyEmail(tokens.forEmailVerification(waiting))).toMatchObject({ isActive: false });
  });

  it('verifies nothing if it was made for an email that was not saved', async () => {
    const { tokens, ada } = await start();
    ada.email = 'unsaved@example.org';
    expect(await tokens.verifyEmail(tokens.forEmailVerification(ada))).toBeUndefined();
    expect(() => tokens.forPasswordReset({ ...ada } as Member)).toThrow('not a user that Users gave');
  });

  it('stays valid when the password is refused', async () => {
    const { tokens, reset, useBoth } = await start();
    for (const password of ['', undefined, 'a\0b', 'x'.repeat(5000)])
      expect((await failureOf(tokens.resetPassword(reset, password))).status).toBe(400);
    expect(await useBoth()).toEqual([true, true]);
  });

  it('is refused, without any hashing, if it is altered or is no token', async () => {
    const runs: string[] = [];
    const { users, tokens, reset, useBoth } = await start({}, makeUsers({ hashers: [toyHasher('toy', runs)] }));
    const graces = tokens.forPasswordReset(await users.createUser(person('grace')));
    const altered = [...reset].map((old, at) => reset.slice(0, at) + (old === '2' ? '3' : '2') + reset.slice(at + 1));
    const swapped = reset.replace(reset.split('.')[1], graces.split('.')[1]);
    const others = ['', `${reset}\n`, `${reset}=`, reset.slice(0, -1), 'v1.'.repeat(1e6), undefined, [reset], {}];
    runs.length = 0;
    for (const token of [...altered, swapped, ...others] as string[])
      expect([await tokens.resetPassword(token, 'x'), await tokens.verifyEmail(token)]).toEqual([undefined, undefined]);
    expect(runs).toEqual([]);
    expect(await useBoth()).toEqual([true, true]);
  });

  it('needs its secret, which may have become an older one', async () => {
    const { users, tokens, ada, useBoth } = await start();
    const rotated = users.tokens([Buffer.from(OTHER_SECRET), SECRET]);
    expect(await useBoth(users.tokens(OTHER_SECRET))).toEqual([false, false]);
    expect(await tokens.verifyEmail(rotated.forEmailVerification(ada))).toBeUndefined();
    expect(await useBoth(rotated)).toEqual([true, true]);
  });

  it('fits in a URL, and leaves no stamp to be seen on the user', async () => {
    const { users, tokens, ada, reset } = await start();
    const keys = Object.keys(ada);
    await users.update(ada, { email: 'new@example.org' });
    expect(Object.keys(await tokens.verifyEmail(tokens.forEmailVerification(ada)))).toEqual(keys);
    expect(encodeURIComponent(reset)).toBe(reset);
    expect(inspect(tokens, { showHidden: true, depth: null })).not.toContain(SECRET);
  });

  it('of version 1 is still read', async () => {
    jest.spyOn(Date, 'now').mockReturnValue(1_800_000_000_000);
    const store = new SqliteUserStore(':memory:');
    const users = makeUsers({ store });
    await users.createUser(person('other'));
    const [other] = await store.find({ where: {}, limit: 1 });
    const ada = { id: 'ada', email: 'ada@example.org', emailKey: 'ada@example.org', usernameKey: 'ada' };
    const stamps = { securityStamp: 'one', emailStamp: 'two' };
    await store.insert({ ...other, ...ada });
    await store.prepareTokens();
    await store.update('ada', stamps);
    const tokens = users.tokens(SECRET);
    expect((await tokens.verifyEmail('v1.YWRh.1800003600.CpbwvzZPD73k0f-5Q7apDKjNe7Pjifg51yylBFF6QZk')).id).toBe('ada');
    expect((await tokens.resetPassword('v1.YWRh.1800003600.iL7lFmZAg42M72RwNdtEXy4nSrJvE3Yz7d04q_OEecQ', 'x')).id).toBe(
      'ada',
    );
  });
});

describe("an app's own store", () => {
  class WithTokens extends OwnStore implements UserStoreWithTokens {
    constructor() {
      super();
      this.members.push('emailStamp', 'verificationStamp');
    }

    async updateForToken(id: string, changes: object, expected: Record<string, string | null>) {
      const record = this.records.get(id);
      const holds = Object.entries(expected).every(([member, value]) => (record?.[member] ?? null) === value);
      return holds ? this.update(id, changes) : undefined;
    }
  }

  it('of release 0.1.0 goes on working, also without usernames, and is told what tokens need', async () => {
    const users = makeUsers({ store: new OwnStore(), requireUsername: false });
    await users.createUser({ email: 'a@example.org', password: PASSWORD });
    await users.update(await users.createUser({ email: 'b@example.org', password: 'b' }), { email: 'c@example.org' });
    expect(await users.authenticate('c@example.org', 'b')).toMatchObject({ username: '' });
    expect(() => users.tokens(SECRET)).toThrow(/has no updateForToken\(\)[^]*Implement UserStoreWithTokens/);
  });

  it('serves tokens once it has updateForToken', async () => {
    const { useBoth } = await start({}, makeUsers({ store: new WithTokens() }));
    expect([await useBoth(), await useBoth()].flat()).toEqual([true, true, false, false]);
  });

  it('verifies nobody if it drops the stamp', async () => {
    const store = new WithTokens();
    store.updateForToken = (id) => store.update(id, {});
    const { useBoth } = await start({}, makeUsers({ store }));
    await expect(useBoth()).rejects.toThrow('did not keep verificationStamp');
  });
});

it.each<[string, unknown, unknown]>([
  ['missing or weak', undefined, {}],
  ['missing or weak', 'x'.repeat(32), {}],
  ['missing or weak', [], {}],
  ['missing or weak', [SECRET, 'short'], {}],
  ["no option 'lifetime'", SECRET, { lifetime: 5 }],
  ['passwordResetLifetime is 0', SECRET, { passwordResetLifetime: 0 }],
  ["passwordResetLifetime is '1h'", SECRET, { passwordResetLifetime: '1h' }],
  ['emailVerificationLifetime is 86400000', SECRET, { emailVerificationLifetime: 86_400_000 }],
])('users.tokens refuses a bad option: %s (%#)', (message, secret, options) => {
  expect(() => makeUsers().tokens(secret as string, options)).toThrow(
    expect.objectContaining({ code: 'FW_BAD_OPTION', message: expect.stringContaining(message) }),
  );
});
