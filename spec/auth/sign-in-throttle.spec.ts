import { Agent, request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { IsString } from 'class-validator';
import { Cluster, Redis } from 'ioredis';
import {
  AuthenticationError,
  BasicUser,
  Body,
  Context,
  Controller,
  Ctx,
  FormError,
  Include,
  Post,
  RenderErrors,
  SignInThrottle,
  type SignInThrottleOptions,
} from 'flintwork';
import { SimpleJwt, type SimpleJwtSettings } from 'flintwork/jwt';
import { ExpiringMap } from '../../lib/auth/state/expiring-map';
import { folderWith } from '../support/folders';
import { launchProgram } from '../support/programs';
import { LEVEL, onBothEngines, serveApp } from '../support/serve';
import { askRedis, HOST, startRedis, startRedisCluster } from '../support/servers';
import { eventually } from '../support/waiting';

const signingKey = 'a key for the specs, and for nothing else';
const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, i) => make(i));
const countOf = (statuses: number[], status: number) => statuses.filter((each) => each === status).length;

function accounts() {
  const tried: string[] = [];
  async function authenticate(email: string, password: string) {
    tried.push(email);
    await sleep(1);
    if (password === 'throws') throw new Error('The directory refused.');
    if (password === 'refuses') throw new AuthenticationError();
    if (password === 'inactive') return { id: email, isActive: false };
    return password === 'right' && email !== 'nobody' ? { id: email } : undefined;
  }
  return { tried, authenticate, findById: (id: string) => ({ id }) };
}

async function start(throttle: SimpleJwtSettings['throttle'], serve = serveApp) {
  const users = accounts();
  const client = await serve({ trustProxy: HOST, extensions: [new SimpleJwt({ signingKey, users, throttle })] });
  const send = (email: string, password = 'wrong', from = '192.0.2.1', headers = {}) =>
    client.post('/auth/signin', { json: { email, password }, headers: { 'x-forwarded-for': from, ...headers } });
  const status = async (...args: Parameters<typeof send>) => (await send(...args)).status;
  async function inOrder(attempts: Parameters<typeof send>[]) {
    const statuses = [];
    for (const attempt of attempts) statuses.push(await status(...attempt));
    return statuses;
  }
  return { client, send, status, inOrder, tried: users.tried };
}

afterEach(() => jest.restoreAllMocks());

describe.each(['memory', 'Redis'])('a throttle in %s', (place) => {
  const throttled = async (options: SignInThrottleOptions) =>
    start({ ...options, redis: place === 'Redis' ? (await startRedis()).url : undefined });

  it('tries five of 101 passwords that are sent at once, and keeps only that address out', async () => {
    const { status, tried } = await throttled({});
    const statuses = await Promise.all(times(101, () => status('ada')));
    expect([countOf(statuses, 401), countOf(statuses, 429), tried.length]).toEqual([5, 96, 5]);
    expect([await status('ada', 'right'), await status('ada', 'right', '192.0.2.2')]).toEqual([429, 200]);
    expect(await status('bob', 'right')).toBe(200);
  });

  it('limits one account over many addresses, and one network over many accounts', async () => {
    const { status } = await throttled({ limit: 1 });
    expect(countOf(await Promise.all(times(30, (i) => status('ada', 'wrong', `192.0.2.${i}`))), 401)).toBe(4);
    expect(countOf(await Promise.all(times(30, (i) => status(`u${i}`, 'wrong', `2001:db8::${i}`))), 401)).toBe(20);
    expect(await status('bob', 'right', '2001:db8:1::1')).toBe(200);
  });

  it('lets right passwords by, however many come at once', async () => {
    const { status } = await throttled({ limit: 1, accountLimit: 1, addressLimit: 1 });
    expect(await Promise.all(times(12, () => status('ada', 'right')))).toEqual(times(12, () => 200));
  });

  it("clears only the account's count at that address on a right password", async () => {
    const { inOrder } = await throttled({ limit: 2, accountLimit: 3, addressLimit: 4 });
    const [wrong, right]: [string, string][] = [
      ['ada', 'wrong'],
      ['ada', 'right'],
    ];
    expect(await inOrder([wrong, right, wrong, right, wrong, right])).toEqual([401, 200, 401, 200, 401, 429]);
    expect(await inOrder([['eve', 'right'], ['bob'], ['eve', 'right']])).toEqual([200, 401, 429]);
  });

  it('counts a refusal that is thrown, and an inactive user', async () => {
    const { inOrder } = await throttled({ limit: 2 });
    const attempts = ['refuses', 'inactive', 'right'].map((password): [string, string] => ['ada', password]);
    expect(await inOrder(attempts)).toEqual([401, 401, 429]);
  });

  it('counts checks that fail apart from wrong passwords, up to four times as many', async () => {
    const { inOrder } = await throttled({ limit: 2 });
    const failing = (count: number) => inOrder(times(count, () => ['ada', 'throws']));
    expect(await failing(7)).toEqual(times(7, () => 500));
    expect(await inOrder([['ada'], ['ada', 'right']])).toEqual([401, 200]);
    expect(await failing(9)).toEqual([...times(8, () => 500), 429]);
  });

  it('opens again when the window ends', async () => {
    const { status, send } = await throttled({ limit: 1, window: 1 });
    const answers = await Promise.all([send('ada'), send('ada')]);
    expect(answers.map(({ headers }) => headers['retry-after']).sort()).toEqual(['1', undefined]);
    await eventually(async () => expect(await status('ada', 'right')).toBe(200));
  });
});

describe('a throttle', () => {
  it('is off unless asked for', async () => {
    const { status } = await start(undefined);
    expect(countOf(await Promise.all(times(8, () => status('ada'))), 401)).toBe(8);
  });

  it('counts the spellings of a name as one', async () => {
    const { inOrder } = await start({ limit: 1 });
    const spellings = ['straße@x', 'STRASSE@X', ' straße@x\t', 'stra\u200bße@x', 'ｓtraße@x'];
    expect(await inOrder(spellings.map((name) => [name]))).toEqual([401, 429, 429, 429, 429]);
    expect(await inOrder([['ada'.padEnd(2000)], ['ada'.padStart(3000)]])).toEqual([401, 429]);
  });

  it('answers alike for an account that does not exist', async () => {
    const { send } = await start({ limit: 1 });
    jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const seen = async (name: string) =>
      [await send(name), await send(name)].map(({ status, text, headers }) => [status, text, headers['retry-after']]);
    const known = await seen('ada');
    expect(known[1]).toEqual([429, '{"detail":"Too many failed sign-ins. Try again later."}', '900']);
    expect(await seen('nobody')).toEqual(known);
  });

  it('tells tenants apart by its key', async () => {
    const { status } = await start({ limit: 1, key: (name, ctx) => `${ctx.request.headers.tenant}/${name}` });
    const at = (tenant: string, name: string) => status(name, 'wrong', '192.0.2.1', { tenant });
    expect([await at('a', 'ada'), await at('b', 'ada'), await at('a', 'ADA')]).toEqual([401, 401, 429]);
  });

  it('works from settings', async () => {
    const simpleJwt = { signingKey, users: accounts(), throttle: { limit: 1 } };
    const client = await serveApp({ routes: [Include('/', { namespace: 'flintwork/jwt' })], settings: { simpleJwt } });
    const status = async () => (await client.post('/signin', { json: { email: 'ada', password: 'no' } })).status;
    expect([await status(), await status()]).toEqual([401, 429]);
  });

  it('counts once for all workers', async () => {
    const program = launchProgram(join(__dirname, 'fixtures/workers.js'), { throttle: true });
    const { port } = await program.first('address');
    const init = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: '{"email":"a","password":"b"}',
    };
    const answers = await Promise.all(times(20, () => fetch(`http://${HOST}:${port}/auth/signin`, init)));
    expect(new Set(answers.map(({ headers }) => headers.get('x-pid'))).size).toBe(2);
    expect(answers.map(({ status }) => status).sort()).toEqual([...times(5, () => 401), ...times(15, () => 429)]);
  });

  it('answers 503 while the primary process is silent, and counts nothing of that afterwards', async () => {
    const program = launchProgram(join(__dirname, 'fixtures/workers.js'), { throttle: { limit: 1 } });
    const { port } = await program.first('address');
    // One connection, since a stopped primary hands out no new ones.
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const headers = { 'content-type': 'application/json' };
    const signIn = () =>
      new Promise((resolve, reject) => {
        request({ host: HOST, port, path: '/auth/signin', method: 'POST', headers, agent })
          .on('response', (response) => resolve(response.resume().statusCode))
          .on('error', reject)
          .end('{"email":"a","password":"right"}');
      });
    const statuses = [await signIn()];
    for (const signal of ['SIGSTOP', 'SIGCONT'] as const) {
      program.kill(signal);
      statuses.push(await signIn());
    }
    agent.destroy();
    expect(statuses).toEqual([200, 503, 200]);
  });

  it.each([
    ['2001:db8::1', '[2001:db8::2]', '[2001:DB8:0::3]:443'],
    ['192.0.2.1', '192.0.2.1:443', '::ffff:192.0.2.1'],
    ['a'.repeat(100), 'b'.repeat(4000), 'c:'.repeat(2000)],
  ])('counts the spellings of an address as one (%#)', async (...spellings) => {
    const { inOrder } = await start({ limit: 1 });
    expect(await inOrder(spellings.map((from) => ['ada', 'wrong', from]))).toEqual([401, 429, 429]);
  });

  it('holds a bounded number of counts, and drops the lowest and no token', () => {
    const map = new ExpiringMap();
    map.set('ada', 2, 60_000);
    map.set('family', 'ended', 60_000);
    const flood = times(300_000, String);
    for (const key of flood) map.set(key, 1, 60_000);
    expect([map.get('ada')?.value, map.get('family')?.value]).toEqual([2, 'ended']);
    expect(flood.filter((key) => map.get(key)).length).toBeLessThanOrEqual(200_000);
  });

  it('forgets no live count under a flood of keys', () => {
    const map = new ExpiringMap();
    map.set('ada', 5, 60_000);
    for (let i = 0; i < 5000; i++) map.set(String(i), 1, i % 2 === 0 ? 0 : 60_000);
    expect([map.get('ada')?.value, map.get('1')?.value, map.get('2')]).toEqual([5, 1, undefined]);
  });

  it.each([
    { limit: 0 },
    { window: 0.5 },
    { accountLimit: '3' },
    { redis: 'localhost' },
    { key: 1 },
    { max: 1 },
    'yes',
    null,
  ])('refuses %j', (throttle) =>
    expect(() => new SimpleJwt({ signingKey, throttle: throttle as never })).toThrow('SignInThrottle'),
  );
});

describe('a throttle with Redis', () => {
  it('shares its counts between apps, stores no name, and closes its connections', async () => {
    const redis = await startRedis();
    const apps = [await start({ redis: redis.url }), await start({ redis: redis.url })];
    expect(countOf(await Promise.all(times(30, (i) => apps[i % 2].status('ada@example.org'))), 401)).toBe(5);
    const keys = await askRedis(redis.port, 'KEYS', '*');
    expect(keys).toEqual(times(3, () => expect.stringMatching(/^flintwork:sign-in:1:[^@]+$/)));
    await Promise.all(apps.map(({ client }) => client.close()));
    await eventually(async () =>
      expect(await askRedis(redis.port, 'INFO', 'clients')).toContain('connected_clients:1\r'),
    );
  });

  it.each(['before', 'after'])('counts nothing late if Redis pauses %s its clock is read', async (moment) => {
    const server = await startRedis();
    const redis = new Redis(server.url);
    try {
      const { status } = await start({ limit: 1, redis });
      const send = redis.eval.bind(redis);
      const calls = moment === 'before' ? 0 : 1;
      const spy = jest.spyOn(redis, 'eval').mockImplementation((...args) => {
        if (spy.mock.calls.length === calls + 1) server.freeze();
        return send(...args);
      });
      expect(await status('ada', 'right')).toBe(200);
      server.thaw();
      await redis.ping();
      expect(await redis.keys('*')).toEqual([]);
    } finally {
      redis.disconnect();
    }
  });

  it("counts where an ACL keeps Redis's clock from it", async () => {
    const redis = await startRedis();
    await askRedis(redis.port, 'ACL', 'SETUSER', 'default', '-time');
    const { inOrder, client } = await start({ limit: 1, redis: redis.url });
    expect(await inOrder([['ada'], ['ada']])).toEqual([401, 429]);
    expect(client.logged(LEVEL.warn)).toEqual([]);
  });

  it('works on a cluster', async () => {
    const redis = new Cluster((await startRedisCluster()).map(({ port }) => ({ host: HOST, port })));
    try {
      const { inOrder, client } = await start({ limit: 1, redis });
      expect(await inOrder([['ada', 'right'], ['ada'], ['ada']])).toEqual([200, 401, 429]);
      expect(client.logged(LEVEL.warn)).toEqual([]);
    } finally {
      redis.disconnect();
    }
  });

  it.each([
    ['kill', 'start'],
    ['freeze', 'thaw'],
  ])('still signs in and limits after a %s, says so once, and goes back', async (fault, cure) => {
    const redis = await startRedis();
    const { inOrder, status, client } = await start({ limit: 2, addressLimit: 9999, redis: redis.url });
    await redis[fault]();
    expect(await inOrder([['ada', 'right'], ['ada'], ['ada'], ['ada']])).toEqual([200, 401, 401, 429]);
    expect(client.logged(LEVEL.warn)).toHaveLength(1);
    await redis[cure]();
    await eventually(async () => {
      await status(String(Date.now()), 'wrong', '192.0.2.9');
      expect(await askRedis(redis.port, 'KEYS', '*address:192.0.2.9')).toHaveLength(1);
    });
  });
});

const root = folderWith({ 'sign-in.eta': `<%= form.value('email') %>: <%= form.error() %>` });

class SignInForm {
  @IsString() email: string;
  @IsString() password: string;
}

onBothEngines("a form's throttle", (serve) => {
  it.each([
    [true, 204, 0],
    [{ id: 0 }, 204, 0],
    [{ _id: 'a' }, 204, 0],
    [{ user: { id: 1 }, scopes: [] }, 204, 0],
    [new BasicUser('ada'), 204, 0],
    [{ ok: false }, 429, 0],
    [{ id: 1, ok: false }, 429, 0],
    [{ user: null }, 429, 0],
    [{ id: null }, 429, 1],
    [{ reason: 'wrong' }, 429, 1],
  ])('after two checks that give %j answers %d', async (result, status, warnings) => {
    const throttle = new SignInThrottle({ limit: 2 });
    @Controller()
    class Account {
      @Post()
      async enter(@Ctx() ctx: Context) {
        await throttle.attempt(ctx, 'ada', () => result);
      }
    }
    const client = await serve({ routes: [Account] });
    const statuses = [];
    for (let count = 0; count < 3; count++) statuses.push((await client.post('/')).status);
    expect([statuses, client.logged(LEVEL.warn).length]).toEqual([[204, 204, status], warnings]);
  });

  it('shows the form again with 429, and counts together with the JWT routes', async () => {
    const users = accounts();

    @Controller()
    class Account {
      constructor(private readonly throttle: SignInThrottle) {}

      @Post('/sign-in')
      @RenderErrors('sign-in')
      async enter(@Body() { email, password }: SignInForm, @Ctx() ctx: Context) {
        const user = await this.throttle.attempt(ctx, email, () => users.authenticate(email, password));
        if (!user) throw new FormError('Wrong.');
        return user;
      }
    }
    const throttle = new SignInThrottle({ limit: 2 });
    const client = await serve({
      routes: [Account],
      views: { root },
      providers: [{ provide: SignInThrottle, useValue: throttle }],
      extensions: [new SimpleJwt({ signingKey, users, throttle })],
    });
    const submit = (password: string) => client.post('/sign-in', { form: { email: 'ada', password } });
    const json = { email: 'ada', password: 'wrong' };
    expect((await submit('right')).json()).toEqual({ id: 'ada' });
    expect(await submit('wrong')).toMatchObject({ status: 400, text: 'ada: Wrong.' });
    expect((await client.post('/auth/signin', { json })).status).toBe(401);
    expect(await submit('right')).toMatchObject({
      status: 429,
      text: 'ada: Too many failed sign-ins. Try again later.',
      headers: { 'retry-after': expect.stringMatching(/^(900|8\d\d)$/) },
    });
    expect((await client.post('/sign-in', { json })).json()).toEqual({ detail: expect.stringMatching(/^Too many/) });
  });
});
