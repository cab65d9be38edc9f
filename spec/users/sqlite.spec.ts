import { copyFileSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SqliteUserStore } from 'flintwork/users';
import Database from 'libsql';
import { sleep } from '../support/waiting';
import { storeContract } from './contract';
import { makeUsers, person, RELEASE, temporaryFile } from './support';
import { SQLITE } from './version-1';

function withFile<T>(path: string, work: (database: Database.Database) => T): T {
  mkdirSync(dirname(path), { recursive: true });
  const database = new Database(path);
  try {
    return work(database);
  } finally {
    database.close();
  }
}

describe('SqliteUserStore', () => {
  storeContract(async () => {
    const path = temporaryFile();
    const step = "UPDATE flintwork_users SET last_name = last_name || '!'";
    return {
      address: path,
      store: () => new SqliteUserStore(path),
      async loadRelease() {
        mkdirSync(dirname(path));
        copyFileSync(join(RELEASE, 'sqlite.db'), path);
        return join(RELEASE, 'sqlite.users.json');
      },
      loadVersion1: async () => void withFile(path, (database) => database.exec(SQLITE)),
      step,
      failingStep: `${step}; DROP TABLE missing`,
      columns: async () =>
        withFile(path, (database) => Object.keys(database.prepare('SELECT * FROM flintwork_users').all()[0])),
      version: async () =>
        withFile(
          path,
          (database) =>
            database.prepare("SELECT version FROM flintwork_schema WHERE name = 'users'").pluck().all()[0] as number,
        ),
    };
  });

  it('makes its file on first use, for its owner alone, and leaves all the data in it', async () => {
    const path = temporaryFile();
    const users = makeUsers({ store: new SqliteUserStore(path) });
    expect(existsSync(path)).toBe(false);
    await users.createUser(person('ada'));
    expect(statSync(path).mode & 0o777).toBe(0o600);
    await users.close();
    copyFileSync(path, `${path}.copy`);
    expect(await makeUsers({ store: new SqliteUserStore(`${path}.copy`) }).findByUsername('ada')).toBeDefined();
  });

  it("waits for another connection's lock, and lets the event loop run meanwhile", async () => {
    const path = temporaryFile();
    const users = makeUsers({ store: new SqliteUserStore(path) });
    const ada = await users.createUser(person('ada'));
    const other = new Database(path);
    other.exec('BEGIN IMMEDIATE');
    const [updating, starting] = [
      users.update(ada, { bio: 'New' }),
      makeUsers({ store: new SqliteUserStore(path) }).onStart(),
    ];
    await sleep(20);
    expect((await users.findById(ada.id)).bio).toBeNull();
    other.exec('COMMIT');
    other.close();
    await starting;
    expect((await updating).bio).toBe('New');
  });

  it('knows an index of version 1 by its name', async () => {
    const path = temporaryFile();
    const indexes = () => withFile(path, (database) => database.prepare('PRAGMA index_list(flintwork_users)').all());
    withFile(path, (database) => database.exec(SQLITE));
    const before = indexes();
    await makeUsers({
      store: new SqliteUserStore(path),
      indexes: [{ fields: ['address.city'], unique: true }],
    }).onStart();
    expect(indexes()).toEqual(before);
  });
});
