import { format, inspect } from 'node:util';
import { Exclude } from 'class-transformer';
import { IsString } from 'class-validator';
import { Body, type Context, Controller, Ctx, Post } from 'flintwork';
import { BcryptHasher, MongoUserStore, PostgresUserStore, SqliteUserStore, User, Users } from 'flintwork/users';
import { onBothEngines, serveApp } from '../support/serve';
import { Address, failureOf, makeUsers, Member, PASSWORD, person, temporaryFile } from './support';

class SignUp {
  @IsString() email!: string;
  @IsString() username!: string;
  @IsString() password!: string;
}

@Controller('/users')
class Accounts {
  constructor(private readonly users: Users<Member>) {}

  @Post()
  async signUp(@Body() body: SignUp, @Ctx() ctx: Context) {
    const user = await this.users.createUser(body);
    ctx.log.info({ user }, 'Signed up');
    ctx.log.info(user);
    return user;
  }
}

const appOf = (users: Users<Member>) => ({ routes: [Accounts], providers: [{ provide: Users, useValue: users }] });

onBothEngines('Users in an app', (serve) => {
  it('signs a user up, and shows the secrets in neither the answer nor the log', async () => {
    const users = makeUsers();
    const client = await serve(appOf(users));
    const response = await client.post('/users', { json: person('ada') });
    const ada = await users.findByUsername('ada');
    expect(response.json()).toEqual({
      ...{ id: ada.id, email: 'ada@example.org', username: 'ada', firstName: '', lastName: '', lastLogin: null },
      ...{ isActive: true, isStaff: false, isSuperuser: false, bio: null },
    });
    const log = JSON.stringify(client.logs);
    expect(log).toContain(ada.id);
    for (const secret of [ada.password, ada.securityStamp]) expect(log).not.toContain(secret);
  });

  it('answers all but one of concurrent sign-ups with 409, and bad text with 400', async () => {
    const client = await serve(appOf(makeUsers()));
    const signUp = (json: object) => client.post('/users', { json });
    const answers = await Promise.all(
      ['ada', 'Ada', 'ADA', 'aDa'].map((username, at) => signUp({ ...person(`u${at}`), username })),
    );
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409]);
    expect(answers.find(({ status }) => status === 409).json()).toEqual({
      detail: 'That username is already taken.',
      field: 'username',
    });
    const refused = await signUp({ ...person('b'), username: 'a\0' });
    expect([refused.status, refused.json()]).toMatchObject([400, { errors: [{ loc: ['body', 'username'] }] }]);
  });

  it('has its users after a restart', async () => {
    const path = temporaryFile();
    for (const status of [201, 409]) {
      const client = await serve(appOf(makeUsers({ store: new SqliteUserStore(path) })));
      expect((await client.post('/users', { json: person('ada') })).status).toBe(status);
      await client.close();
    }
  });
});

it('refuses a user without a username, unless requireUsername is false', async () => {
  const values = { email: 'ada@example.org', password: 'a password' };
  const users = makeUsers();
  const { password: passwordHash } = await makeUsers({ requireUsername: false }).createUser(values);
  const calls = [
    users.createUser(values),
    users.createSuperuser(values),
    users.importUser({ email: values.email, passwordHash }),
  ];
  for (const error of await Promise.all(calls.map(failureOf)))
    expect(error).toMatchObject({ status: 400, errors: [{ loc: ['body', 'username'] }] });
});

describe('the store', () => {
  function watched() {
    const store = new SqliteUserStore(temporaryFile());
    const [open, close] = [jest.spyOn(store, 'open'), jest.spyOn(store, 'close')];
    return {
      store,
      open,
      users: makeUsers({ store }),
      counts: () => [open.mock.calls.length, close.mock.calls.length],
    };
  }

  it('opens with the first app, and closes with the last', async () => {
    const { users, counts } = watched();
    expect(counts()).toEqual([0, 0]);
    const [first, second] = [await serveApp(appOf(users)), await serveApp(appOf(users))];
    await first.close();
    expect(counts()).toEqual([1, 0]);
    await second.close();
    expect(counts()).toEqual([1, 1]);
  });

  it('closes after the calls under way, and opens again for a later one', async () => {
    const { users, counts } = watched();
    const ada = await users.createUser(person('ada'));
    const [before, , after] = await Promise.all([users.findById(ada.id), users.close(), users.findById(ada.id)]);
    expect([before, after, counts()]).toEqual([ada, ada, [2, 1]]);
  });

  it('stops the start if it cannot open, and is tried again', async () => {
    const { users, open } = watched();
    open.mockRejectedValueOnce(new Error('The disk is gone.'));
    await expect(serveApp(appOf(users))).rejects.toThrow('The disk is gone.');
    expect(await users.find()).toEqual([]);
  });

  it('is not shared by two Users', async () => {
    const { users, store } = watched();
    await users.onStart();
    expect((await failureOf(makeUsers({ store }).onStart())).code).toBe('FW_APP_STATE');
    expect(await users.find()).toEqual([]);
  });
});

describe('a user', () => {
  it('is a caller, and shows its secrets only when asked by name', async () => {
    const ada = await makeUsers().createUser({ ...person('ada'), firstName: 'Ada', lastName: 'L' });
    expect([ada instanceof Member, ada.isAuthenticated, ada.displayName]).toEqual([true, true, 'Ada L']);
    const views = [JSON.stringify(ada), inspect(ada, { showHidden: true }), format('%o', ada), inspect({ ...ada })];
    for (const secret of [ada.password, ada.securityStamp]) expect(views.join()).not.toContain(secret);
  });

  it('gets a new stamp from a new password, a deactivation and a sign-out, and from nothing else', async () => {
    const users = makeUsers();
    const ada = await users.createUser(person('ada'));
    const stamps = new Set([ada.securityStamp]);
    const isNew = async (change: Promise<unknown>) => {
      await change;
      expect((await users.findById(ada.id)).securityStamp).toBe(ada.securityStamp);
      return stamps.size < stamps.add(ada.securityStamp).size;
    };
    expect(await isNew(users.authenticate(ada.email, PASSWORD))).toBe(false);
    expect(await isNew(users.update(ada, { bio: 'New', email: 'new@example.org', isActive: true }))).toBe(false);
    expect(await isNew(users.setPassword(ada, 'second'))).toBe(true);
    expect(await isNew(users.update(ada, { password: 'third' }))).toBe(true);
    expect(await isNew(users.signOutEverywhere(ada))).toBe(true);
    expect(await isNew(users.update(ada, { isActive: false }))).toBe(true);
    const whileInactive = ada.securityStamp;
    expect((await users.update(ada, { isActive: true })).securityStamp).toBe(whileInactive);
    expect([await users.checkPassword(ada, 'second'), await users.checkPassword(ada, 'third')]).toEqual([false, true]);
  });

  it("gets a newer class's initial values, and its nested classes", async () => {
    class Newer extends Member {
      theme = 'light';
      override extra = new Address();
      @Exclude() override isStaff: boolean = undefined;
    }
    const path = temporaryFile();
    const { id } = await makeUsers({ store: new SqliteUserStore(path) }).createUser({
      ...person('ada'),
      extra: { city: 'Oslo' },
    });
    const users = makeUsers({ store: new SqliteUserStore(path), model: Newer });
    const ada = (await users.findById(id)) as Newer;
    expect([ada.theme, ada.extra.label]).toEqual(['light', 'in Oslo']);
    expect((await users.createUser(person('grace'))).isStaff).toBe(false);
  });

  it.each<[string, unknown]>([
    ['email', undefined],
    ['email', 'no address'],
    ['username', ''],
    ['username', '\u200b'],
    ['username', ' ada'],
    ['username', 'a\nb'],
    ['username', '\ufdfa'.repeat(200)],
    ['password', ''],
    ['password', undefined],
    ['firstName', null],
    ['isStaff', 'false'],
    ['lastLogin', new Date(NaN)],
    ['id', 'mine'],
    ['passwordHash', 'mine'],
    ['securityStamp', 'mine'],
    ['__proto__', { isSuperuser: true }],
    ["a'b", 1],
    ['extra', Infinity],
    ['extra', JSON.parse('{"__proto__":1}')],
    ['extra', { $gt: 1 }],
    ['extra', JSON.parse('['.repeat(50) + ']'.repeat(50))],
  ])('is refused with 400 for a bad %s (%#)', async (field, value) => {
    const error = await failureOf(makeUsers().createUser({ ...person('ada'), [field]: value }));
    expect([error.status, error.errors[0].loc.slice(0, 2)]).toEqual([400, ['body', field]]);
  });

  it('cannot be a copy, or hold what cannot be stored', async () => {
    const users = makeUsers();
    const ada = await users.createUser(person('ada'));
    await expect(users.update({ ...ada } as Member, {})).rejects.toThrow('not a user that Users gave');
    await expect(users.update(ada, { extra: { tags: new Set() } })).rejects.toThrow('extra.tags is a Set');
  });
});

describe('a bad option', () => {
  class Hiding extends User {
    passwordHash = '';
  }

  it.each<[string, () => unknown]>([
    ["no option 'hasher'", () => makeUsers({ hasher: [] } as never)],
    ['store must be', () => makeUsers({ store: undefined })],
    ['hashers must list', () => makeUsers({ hashers: [] })],
    ['hashers must list', () => makeUsers({ hashers: [BcryptHasher as never] })],
    ['model must be', () => makeUsers({ model: Address as never })],
    ["field 'passwordHash'", () => makeUsers({ model: Hiding as never })],
    ["no option 'uniq'", () => makeUsers({ indexes: [{ fields: ['a'], uniq: true } as never] })],
    ['requireUsername must', () => makeUsers({ requireUsername: 'no' as never })],
    ['one to 4', () => makeUsers({ indexes: [{ fields: [] }] })],
    ['unique index already', () => makeUsers({ indexes: [{ fields: ['email'] }] })],
    ["by 'password'", () => makeUsers({ indexes: [{ fields: ['password'] }] })],
    ["by 'a.b c'", () => makeUsers({ indexes: [{ fields: ['a.b c'] }] })],
    ['cost is 3', () => new BcryptHasher({ cost: 3 })],
    ['path of a file', () => new SqliteUserStore(undefined)],
    ['postgres://', () => new PostgresUserStore('app')],
    ['names a database', () => new MongoUserStore('mongodb://127.0.0.1/')],
  ])('is refused: %s', (message, make) => {
    expect(make).toThrow(expect.objectContaining({ code: 'FW_BAD_OPTION', message: expect.stringContaining(message) }));
  });
});
