import { randomUUID } from 'node:crypto';
import { MongoUserStore } from 'flintwork/users';
import { type Db, MongoClient } from 'mongodb';
import { freePort, HOST } from '../support/servers';
import { storeContract } from './contract';
import { failureOf, makeUsers } from './support';
import { MONGO } from './version-1';

const server = process.env.MONGODB_URL;

if (!server) {
  // Not through the console, which a quiet reporter hides.
  process.stderr.write('\n*** NOT RUN: the contract spec of MongoUserStore. Set MONGODB_URL to run it. ***\n\n');
}

(server ? describe : describe.skip)('MongoUserStore, on the server at MONGODB_URL', () => {
  let client: MongoClient;
  const made: Db[] = [];

  beforeAll(async () => {
    client = await MongoClient.connect(server);
  });

  afterAll(async () => {
    for (const database of made) await database.dropDatabase();
    await client?.close();
  });

  storeContract(async () => {
    const database = client.db(`flintwork_spec_${randomUUID().slice(0, 8)}`);
    made.push(database);
    const [, hosts, query = ''] = /^(.+?\/\/[^/?]+)[^?]*(\?.*)?$/.exec(server);
    const versions = database.collection<typeof MONGO.version>('flintwork_schema');
    return {
      store: () => new MongoUserStore(`${hosts}/${database.databaseName}${query}`),
      async loadVersion1() {
        await database.collection('flintwork_users').createIndexes(MONGO.indexes);
        await database.collection<typeof MONGO.user>('flintwork_users').insertOne(MONGO.user);
        await versions.insertOne(MONGO.version);
      },
      step: (db: Db) => db.collection('flintwork_users').updateMany({}, { $set: { lastName: 'Example!' } }),
      failingStep: (db: Db) => db.command({ noSuchCommand: 1 }),
      version: async () => (await versions.findOne({ _id: 'users' })).version,
    };
  });
});

it('MongoUserStore fails to start without its server, and tries again the next time', async () => {
  const url = `mongodb://${HOST}:${await freePort()}/app?serverSelectionTimeoutMS=50`;
  const users = makeUsers({ store: new MongoUserStore(url) });
  const [first, second] = [await failureOf(users.onStart()), await failureOf(users.onStart())];
  expect([first.name, second.name]).toEqual(['MongoServerSelectionError', 'MongoServerSelectionError']);
  expect(second).not.toBe(first);
});
