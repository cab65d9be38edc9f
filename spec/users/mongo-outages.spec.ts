import { MongoUserStore } from 'flintwork/users';
import { describeMongo, hasMongod, startMongo } from '../support/mongo';
import { eventually } from '../support/waiting';
import { LIMITS, outageContract, TIMED_OUT } from './outages';
import { failureOf, makeUsers, person } from './support';

describeMongo(hasMongod, 'the outages of MongoUserStore', () => {
  let mongo: Awaited<ReturnType<typeof startMongo>>;
  let databases = 0;
  const newUrl = () => `${mongo.url}/spec_${++databases}`;

  beforeAll(async () => {
    mongo = await startMongo();
  }, 120_000);

  describe('behind a proxy that goes silent', () => {
    outageContract(async () => ({
      url: newUrl(),
      port: mongo.port,
      Store: MongoUserStore,
      buildsIndex: 'fields.team',
    }));
  });

  it('fails while the server is frozen or killed, and goes on when it is back', async () => {
    // Without the journal, a killed server may forget its last writes.
    const users = makeUsers({ store: new MongoUserStore(`${newUrl()}?journal=true`, LIMITS) });
    await eventually(() => users.onStart());
    const ada = await users.createUser(person('ada'));
    const recovery = () => eventually(async () => expect(await users.find()).toEqual([ada]), 30_000);

    mongo.freeze();
    expect((await failureOf(users.find())).message).toMatch(TIMED_OUT);
    mongo.thaw();
    await recovery();

    await mongo.kill();
    expect((await failureOf(users.find())).message).toMatch(/no answer|ECONNREFUSED|ECONNRESET|closed|ended/);
    await mongo.start(60_000);
    await recovery();
  }, 120_000);
});
