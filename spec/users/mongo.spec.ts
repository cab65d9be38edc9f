import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MongoUserStore } from 'flintwork/users';
import { BSON, type Db, MongoClient } from 'mongodb';
import { describeMongo, hasMongod, startMongo } from '../support/mongo';
import { freePort, HOST } from '../support/servers';
import { storeContract } from './contract';
import { failureOf, makeUsers, person, RELEASE } from './support';
import { MONGO } from './version-1';

describeMongo(Boolean(process.env.MONGODB_URL) || hasMongod, 'the contract of MongoUserStore', () => {
  let server: string;
  let client: MongoClient;
  const made: Db[] = [];

  function createDatabase() {
    const database = client.db(`flintwork_spec_${randomUUID().slice(0, 8)}`);
    made.push(database);
    const [, hosts, query = ''] = /^(.+?\/\/[^/?]+)[^?]*(\?.*)?$/.exec(server);
    return { database, url: `${hosts}/${database.databaseName}${query}` };
  }

  beforeAll(async () => {
    server = process.env.MONGODB_URL || (await startMongo()).url;
    client = await MongoClient.connect(server);
  }, 120_000);

  afterAll(async () => {
    // A server that the spec started is removed whole.
    if (process.env.MONGODB_URL) for (const database of made) await database.dropDatabase();
    await client?.close();
  });

  storeContract(async () => {
    const { database, url } = createDatabase();
    const versions = database.collection<typeof MONGO.version>('flintwork_schema');
    return {
      address: url,
      store: () => new MongoUserStore(url),
      async loadRelease() {
        const dump = BSON.EJSON.parse(readFileSync(join(RELEASE, 'mongo.json'), 'utf8'));
        for (const name of Object.keys(dump)) {
          await database.collection(name).createIndexes(dump[name].indexes);
          await database.collection(name).insertMany(dump[name].documents);
        }
        return join(RELEASE, 'mongo.users.json');
      },
      async loadVersion1() {
        await database.collection('flintwork_users').createIndexes(MONGO.indexes);
        await database.collection<typeof MONGO.user>('flintwork_users').insertOne(MONGO.user);
        await versions.insertOne(MONGO.version);
      },
      step: (db: Db) => db.collection('flintwork_users').updateMany({}, { $set: { lastName: 'Example!' } }),
      failingStep: (db: Db) => db.command({ noSuchCommand: 1 }),
      columns: async () => Object.keys(await database.collection('flintwork_users').findOne({ username: 'NONE:' })),
      version: async () => (await versions.findOne({ _id: 'users' })).version,
    };
  });

  it.each(['maxStalenessSeconds=120', 'readPreferenceTags=dc:east&readPreferenceTags='])(
    'takes a URL that prefers secondaries with %s',
    async (option) => {
      const { url } = createDatabase();
      const store = new MongoUserStore(
        `${url}${url.includes('?') ? '&' : '?'}readPreference=secondaryPreferred&${option}`,
      );
      const users = makeUsers({ store });
      const ada = await users.createUser(person('ada'));
      expect(await users.find()).toEqual([ada]);
    },
  );
});

it('MongoUserStore fails to start without its server, and tries again the next time', async () => {
  const url = `mongodb://${HOST}:${await freePort()}/app?serverSelectionTimeoutMS=50`;
  const users = makeUsers({ store: new MongoUserStore(url) });
  const [first, second] = [await failureOf(users.onStart()), await failureOf(users.onStart())];
  expect([first.name, second.name]).toEqual(['MongoServerSelectionError', 'MongoServerSelectionError']);
  expect(second).not.toBe(first);
});
