import {
  type AppOptions,
  Cache,
  Context,
  Controller,
  Cron,
  Ctx,
  Get,
  Injectable,
  RateLimit,
  RedisCache,
  RedisSessionStore,
  sessionOf,
  Sessions,
  StaticCache,
} from 'flintwork';
import { SimpleJwt, type SimpleJwtSettings } from 'flintwork/jwt';
import { Cluster, Redis } from 'ioredis';
import { ada, signingKey } from '../jwt/support';
import { serveApp } from '../support/serve';
import { freePort, HOST, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';
import { startSender } from '../webhooks/support';

const WRONG = 'not-the-password';

@Controller()
class Pages {
  @Get('/') home() {}
  @Get('/cached') @Cache() cached() {
    return 'cached';
  }
  @Get('/session') session(@Ctx() ctx: Context) {
    sessionOf(ctx).set('seen', true);
  }
}

@Injectable()
class Jobs {
  @Cron('* * * * * *') tick() {}
}

function jwt(settings: SimpleJwtSettings): AppOptions {
  const users = { authenticate: ada, findById: ada };
  return { extensions: [new SimpleJwt({ signingKey, users, ...settings })] };
}

type Source = string | Redis;
const urlOrClient = (redis: Source) => (typeof redis === 'string' ? { url: redis } : { client: redis });
const sessions = (redis: Source) =>
  new Sessions({ secret: signingKey, store: new RedisSessionStore(urlOrClient(redis)) });

const SIGN_IN = '/auth/signin';
const FEATURES: [name: string, path: string, status: number, options: (redis: Source) => AppOptions][] = [
  ['the throttle', SIGN_IN, 200, (redis) => jwt({ throttle: { redis } })],
  ['rotation', SIGN_IN, 503, (redis) => jwt({ rotateRefreshTokens: { redis } })],
  ['RateLimit', '/', 204, (redis) => ({ middleware: [new RateLimit({ limit: 9, redis })] })],
  ['@Cron', '/', 204, (redis) => ({ providers: [Jobs], scheduler: { redis } })],
  ['Sessions', '/session', 503, (redis) => ({ middleware: [sessions(redis)] })],
  ['RedisCache', '/cached', 200, (redis) => ({ cache: new RedisCache(urlOrClient(redis)) })],
  ['StaticCache', '/cached', 200, (redis) => ({ cache: new StaticCache({ redis }) })],
];

let url: string;
const clients: (Redis | Cluster)[] = [];

function clientOf(address: string): Redis {
  const client = new Redis(address, { lazyConnect: true });
  clients.push(client);
  return client;
}

beforeAll(async () => {
  url = `redis://:${WRONG}@${HOST}:${(await startRedis('--requirepass', 'right')).port}`;
});

afterEach(() => clients.splice(0).forEach((client) => client.disconnect()));

async function expectCauseIn(logs: object[]) {
  await eventually(() => expect(JSON.stringify(logs)).toContain('WRONGPASS'), 4000);
  expect(JSON.stringify(logs)).not.toContain(WRONG);
}

describe.each([
  ['a URL', () => url],
  ["a user's client", () => clientOf(url)],
])('with a wrong password in %s', (_source, source) => {
  it.each(FEATURES)('%s logs the cause, and not the password', async (_name, path, status, options) => {
    const app = await serveApp({ routes: [Pages], cache: new StaticCache(), ...options(source()) });
    const answer = path === SIGN_IN ? app.post(path, { json: { email: 'ada', password: 'any' } }) : app.get(path);
    expect((await answer).status).toBe(status);
    await expectCauseIn(app.logs);
    await app.close();
  });
});

it('a wrong password for a Cluster is logged as the cause', async () => {
  const { port } = await startRedis(
    '--requirepass',
    'right',
    '--cluster-enabled',
    'yes',
    '--cluster-port',
    await freePort(),
  );
  const redis = new Cluster([{ host: HOST, port }], { lazyConnect: true, redisOptions: { password: WRONG } });
  clients.push(redis);
  const app = await serveApp({
    routes: [Pages],
    cache: new StaticCache(),
    middleware: [new RateLimit({ limit: 9, redis })],
  });
  await app.get('/');
  await expectCauseIn(app.logs);
});

it('the webhook queue logs a wrong password as the cause, and gives it to its caller', async () => {
  const { sender, logs } = await startSender({ queue: { url } });
  await expect(sender.failed()).rejects.toThrow('WRONGPASS');
  await expectCauseIn(logs);
});

it("many features share a user's client within its limit of listeners, and leave it as it was", async () => {
  const redis = clientOf((await startRedis()).url);
  const middleware = Array.from({ length: 20 }, () => new RateLimit({ limit: 9, redis }));
  const app = await serveApp({ routes: [Pages], cache: new StaticCache(), middleware });
  expect(redis.listenerCount('error')).toBeLessThanOrEqual(redis.getMaxListeners());
  await app.close();
  expect([redis.listenerCount('error'), redis.getMaxListeners(), await redis.ping()]).toEqual([0, 10, 'PONG']);
});
