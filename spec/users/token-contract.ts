import { join } from 'node:path';
import { BcryptHasher } from 'flintwork/users';
import { launchProgram } from '../support/programs';
import { deferred, eventually } from '../support/waiting';
import type { Database } from './contract';
import { makeUsers, type Member, PASSWORD, person, SECRET } from './support';

/** What `users.tokens` needs of every store. */
export function tokenContract(database: () => Database) {
  const open = (options = {}) => makeUsers({ store: database().store(), ...options });

  async function start() {
    const users = open();
    const tokens = users.tokens(SECRET);
    const ada = await users.createUser(person('ada'));
    return { users, tokens, ada, reset: tokens.forPasswordReset(ada), verification: tokens.forEmailVerification(ada) };
  }

  it('resets a password once, which ends sessions and the other tokens', async () => {
    const { users, tokens, ada, reset, verification } = await start();
    const changed = await open().tokens(SECRET).resetPassword(reset, 'a new one');
    expect(changed).toEqual(ada);
    expect(changed.securityStamp).not.toBe(ada.securityStamp);
    expect(await tokens.resetPassword(reset, 'a third one')).toBeUndefined();
    expect(await tokens.verifyEmail(verification)).toBeUndefined();
    expect(await users.authenticate(ada.email, PASSWORD)).toBeUndefined();
    expect((await users.authenticate(ada.email, 'a new one')).id).toBe(ada.id);
  });

  it('verifies an email once, which ends neither sessions nor a reset', async () => {
    const { tokens, ada, reset, verification } = await start();
    const verified = await tokens.verifyEmail(verification);
    expect([verified, verified.securityStamp]).toEqual([ada, ada.securityStamp]);
    expect(await tokens.verifyEmail(verification)).toBeUndefined();
    expect(await tokens.verifyEmail(tokens.forEmailVerification(verified))).toEqual(ada);
    expect(await tokens.verifyEmail(verification)).toBeUndefined();
    expect(await tokens.resetPassword(reset, 'a new one')).toEqual(ada);
  });

  it('ends tokens for good when the email changes, even if it is changed back', async () => {
    const { users, tokens, ada, reset, verification } = await start();
    for (const email of ['new@example.org', 'ada@example.org']) {
      ada.email = email;
      await users.update(ada, { email });
      expect(await tokens.verifyEmail(verification)).toBeUndefined();
      expect(await tokens.resetPassword(reset, 'a new one')).toBeUndefined();
    }
    expect(await tokens.verifyEmail(tokens.forEmailVerification(ada))).toEqual(ada);
    expect(await tokens.resetPassword(tokens.forPasswordReset(ada), 'a new one')).toEqual(ada);
  });

  it('is known to a process that was running before tokens were first used', async () => {
    const earlier = open();
    const { id } = await earlier.createUser(person('grace'));
    const grace = await earlier.findById(id);
    const users = open();
    const tokens = users.tokens(SECRET);
    await users.onStart();
    const reset = tokens.forPasswordReset(grace);
    for (const email of ['new@example.org', 'grace@example.org']) await earlier.update(grace, { email });
    expect(await tokens.resetPassword(reset, 'a new one')).toBeUndefined();
    const later = earlier.tokens(SECRET).forPasswordReset(await earlier.findById(id));
    expect(await tokens.resetPassword(later, 'a new one')).toEqual(grace);
  });

  it('refuses a reset if the email changes while the password is hashed', async () => {
    const { users, ada, reset } = await start();
    const [hashing, changed] = [deferred(), deferred()];
    const hasher = new BcryptHasher({ cost: 4 });
    const hash = hasher.hash.bind(hasher);
    hasher.hash = async (password) => (hashing.resolve(), await changed.promise, hash(password));
    const slowTokens = open({ hashers: [hasher] }).tokens(SECRET);
    const resetting: Promise<Member> = slowTokens.resetPassword(reset, 'a new one');
    await hashing.promise;
    await users.update(ada, { email: 'new@example.org' }).finally(changed.resolve);
    expect(await resetting).toBeUndefined();
    expect(await users.authenticate('new@example.org', PASSWORD)).toBeDefined();
  });

  it('lets one of three processes use a token that all have found valid', async () => {
    const { users, tokens, ada, reset } = await start();
    const verification = tokens.forEmailVerification(await users.createUser(person('grace')));
    const settings = { storeName: database().store().constructor.name, address: database().address, secret: SECRET };
    const passwords = ['first', 'second', 'third'];
    const programs = passwords.map((password) =>
      launchProgram(join(__dirname, 'fixtures/use-tokens.js'), { ...settings, reset, verification, password }),
    );
    await eventually(() => expect(programs.flatMap((program) => program.all('checked'))).toHaveLength(6), 30_000);
    for (const program of programs) program.kill('SIGUSR2');
    const worked = await Promise.all(programs.map((program) => program.first('worked')));
    const winners = passwords.filter((_, index) => worked[index][0]);
    expect([winners.length, worked.filter(([, verified]) => verified).length]).toEqual([1, 1]);
    expect(await users.authenticate(ada.email, winners[0])).toBeDefined();
  }, 60_000);
}
