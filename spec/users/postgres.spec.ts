import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { PostgresUserStore } from 'flintwork/users';
import { askPostgres, startPostgres } from '../support/postgres';
import { eventually } from '../support/waiting';
import { storeContract } from './contract';
import { failureOf, makeUsers, person, RELEASE, SECRET } from './support';
import { POSTGRES } from './version-1';

let postgres: Awaited<ReturnType<typeof startPostgres>>;

beforeAll(async () => {
  postgres = await startPostgres();
}, 120_000);

describe('PostgresUserStore', () => {
  storeContract(async () => {
    const url = await postgres.createDatabase();
    const step = "UPDATE flintwork_users SET last_name = last_name || '!'";
    return {
      address: url,
      store: () => new PostgresUserStore(url),
      async loadRelease() {
        await askPostgres(url, readFileSync(join(RELEASE, 'postgres.sql'), 'utf8'));
        return join(RELEASE, 'postgres.users.json');
      },
      loadVersion1: async () => void (await askPostgres(url, POSTGRES)),
      step,
      failingStep: `${step}; DROP TABLE missing`,
      columns: async () => Object.keys((await askPostgres(url, 'SELECT * FROM flintwork_users'))[0]),
      version: async () =>
        (await askPostgres(url, "SELECT version FROM flintwork_schema WHERE name = 'users'"))[0].version,
    };
  });

  it('goes on after the server has ended its connections', async () => {
    const url = await postgres.createDatabase();
    const users = makeUsers({ store: new PostgresUserStore(url) });
    const ada = await users.createUser(person('ada'));
    const ended = await askPostgres(
      url,
      'SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()',
    );
    expect(ended).not.toEqual([]);
    await eventually(async () => expect(await users.findById(ada.id)).toEqual(ada));
  });

  it('keeps the hash out of an error that would quote the row', async () => {
    const url = await postgres.createDatabase();
    const users = makeUsers({ store: new PostgresUserStore(url) });
    await users.onStart();
    await askPostgres(url, "ALTER TABLE flintwork_users ADD CONSTRAINT no_ada CHECK (username <> 'ada')");
    const shown = inspect(await failureOf(users.createUser(person('ada'))), { depth: null });
    expect(shown).toContain('no_ada');
    expect(shown).not.toContain('$2b$');
  });

  it("needs the table's owner only for the first start with tokens", async () => {
    const url = await postgres.createDatabase();
    await askPostgres(url, POSTGRES);
    await askPostgres(
      url,
      'CREATE ROLE guest LOGIN; GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO guest',
    );
    const users = makeUsers({ store: new PostgresUserStore(url.replace('spec@', 'guest@')) });
    const grace = await users.update(await users.createUser(person('grace')), { email: 'new@example.org' });
    const tokens = users.tokens(SECRET);
    await expect(users.onStart()).rejects.toThrow('must be owner');

    const owner = makeUsers({ store: new PostgresUserStore(url) });
    owner.tokens(SECRET);
    await owner.onStart();
    await users.onStart();
    expect(await tokens.verifyEmail(tokens.forEmailVerification(grace))).toEqual(grace);
  });

  it('starts under a role that may only read and write, once the schema is there', async () => {
    const url = await postgres.createDatabase();
    const indexes = [{ fields: ['team'] }];
    await makeUsers({ store: new PostgresUserStore(url), indexes }).onStart();
    await askPostgres(
      url,
      'CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app',
    );
    const users = makeUsers({ store: new PostgresUserStore(url.replace('spec@', 'app@')), indexes });
    expect((await users.createUser(person('ada'))).username).toBe('ada');
  });
});
