import { join } from 'node:path';
import { SimpleJwt } from 'flintwork/jwt';
import { launchProgram } from '../support/programs';
import { LEVEL } from '../support/serve';
import { askRedis, HOST, startRedis } from '../support/servers';
import { eventually } from '../support/waiting';
import { claimsOf, RELEASED, signingKey, startJwt } from './support';

async function start(redis?: string, more = {}) {
  const app = await startJwt({ issuing: { rotateRefreshTokens: redis ? { redis } : true, ...more } });
  const status = async (token: string) => (await app.refresh(token)).status;
  const first = async () => (await app.signIn()).refresh_token;
  async function next(token: string) {
    const answer = await app.refresh(token);
    expect(answer.json()).toEqual({ access_token: expect.any(String), refresh_token: expect.any(String) });
    return answer.json<Record<string, string>>().refresh_token;
  }
  return { ...app, status, first, next };
}

afterEach(() => jest.restoreAllMocks());

describe.each(['memory', 'Redis'])('rotation in %s', (place) => {
  const rotating = async (more?: object) => start(place === 'Redis' ? (await startRedis()).url : undefined, more);

  it('ends a family, and no other, when a used token comes back', async () => {
    const { first, next, status, client } = await rotating();
    const [laptop, phone] = [await first(), await first()];
    const latest = await next(await next(laptop));
    expect([await status(laptop), await status(latest), await status(phone)]).toEqual([401, 401, 200]);
    expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([expect.stringContaining('user 7 was used twice')]);
  });

  it('gives tokens to one of many uses at once, and ends the family', async () => {
    const { first, refresh, status } = await rotating();
    const token = await first();
    const answers = await Promise.all(Array.from({ length: 20 }, () => refresh(token)));
    expect(answers.map((answer) => answer.status).sort()).toEqual([200, ...Array(19).fill(401)]);
    expect(
      await status(answers.find((answer) => answer.status === 200).json<Record<string, string>>().refresh_token),
    ).toBe(401);
  });

  it('takes a released token, and each of refreshTokenFor, once', async () => {
    const { jwt, user, next, status } = await rotating();
    for (const token of [RELEASED.refresh, jwt.refreshTokenFor(user), jwt.refreshTokenFor(user)]) {
      const latest = await next(await next(token));
      expect([await status(token), await status(latest)]).toEqual([401, 401]);
    }
  });

  it('ends one family on request, by any of its tokens', async () => {
    const { jwt, user, first, next, status } = await rotating();
    const [laptop, tablet, phone] = [await first(), await first(), await first()];
    const [ofLaptop, ofTablet, unused] = [await next(laptop), await next(tablet), jwt.refreshTokenFor(user)];
    for (const token of [ofLaptop, ofLaptop, tablet, unused]) expect(await jwt.endRefreshFamily(token)).toBe(true);
    for (const token of [`${phone}x`, jwt.accessTokenFor(user), undefined])
      expect(await jwt.endRefreshFamily(token)).toBe(false);
    expect(await Promise.all([ofLaptop, ofTablet, unused, phone].map(status))).toEqual([401, 401, 401, 200]);
  });

  it('does not use a token up when claims(user) fails', async () => {
    const claims = jest.fn(() => ({}));
    const { first, status } = await rotating({ claims });
    const token = await first();
    claims.mockImplementationOnce(() => undefined);
    expect([await status(token), await status(token)]).toEqual([500, 200]);
  });
});

describe('rotation', () => {
  it('extends no lifetime, and ends with a new security stamp', async () => {
    const { first, next, status, user } = await start();
    const token = await first();
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_600_000);
    const later = await next(token);
    expect(claimsOf(later).exp).toBe(claimsOf(token).exp);
    user.securityStamp = 'second';
    expect(await status(later)).toBe(401);
  });

  it('cannot end a family without it, or without its Redis', async () => {
    const ending = (jwt: SimpleJwt) => jwt.endRefreshFamily(jwt.refreshTokenFor({ id: 7 }));
    await expect(ending(new SimpleJwt({ signingKey }))).rejects.toThrow('needs the option rotateRefreshTokens');
    const redis = await startRedis();
    const { jwt } = await start(redis.url);
    await askRedis(redis.port, 'CLIENT', 'PAUSE', '600');
    await expect(ending(jwt)).rejects.toMatchObject({ status: 503 });
  });

  it('refuses a family whose record is lost', async () => {
    const token = await (await start()).first();
    expect(await (await start()).status(token)).toBe(401);
  });

  it('shares families through Redis, in version 1 of its record', async () => {
    const redis = await startRedis();
    const [one, two] = [await start(redis.url), await start(redis.url)];
    const token = await one.first();
    const latest = await two.next(token);
    const key = `flintwork:refresh:1:${claimsOf(token).family}`;
    expect(await askRedis(redis.port, 'GET', key)).toBe(claimsOf(latest).jti);
    expect(await askRedis(redis.port, 'TTL', key)).toBeCloseTo(86_400 + 300, -2);
    expect([await one.status(token), await two.status(latest)]).toEqual([401, 401]);
    await Promise.all([one.client.close(), two.client.close()]);
    await eventually(async () =>
      expect(await askRedis(redis.port, 'INFO', 'clients')).toContain('connected_clients:1\r'),
    );
  });

  it.each([
    ['kill', 'start'],
    ['freeze', 'thaw'],
  ])('answers 503 after a %s of Redis, and recovers', async (fault, cure) => {
    const redis = await startRedis();
    const { first, status, trySignIn } = await start(redis.url);
    const token = await first();
    await redis[fault]();
    expect([await status(token), (await trySignIn()).status]).toEqual([503, 503]);
    await redis[cure]();
    await eventually(async () => expect(await status(await first())).toBe(200));
    // The refresh that got 503 has not used its token up. A killed Redis has lost the family.
    expect(await status(token)).toBe(fault === 'freeze' ? 200 : 401);
  });

  it('keeps one record for all workers', async () => {
    const program = launchProgram(join(__dirname, '../auth/fixtures/workers.js'), { rotateRefreshTokens: true });
    const { port } = await program.first('address');
    const post = (path: string, body: object) =>
      fetch(`http://${HOST}:${port}/auth/${path}`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(body),
      });
    // A token of this kind needs no record, so each worker would take it once if it kept its own.
    const refresh_token = new SimpleJwt({ signingKey }).refreshTokenFor({ id: 1 });
    const answers = await Promise.all(Array.from({ length: 10 }, () => post('refresh-access', { refresh_token })));
    expect(new Set(answers.map(({ headers }) => headers.get('x-pid'))).size).toBe(2);
    expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(401)]);
  });

  it.each(['yes', { redis: 'localhost' }, { store: 1 }])('refuses %j', (rotateRefreshTokens) => {
    expect(() => new SimpleJwt({ signingKey, rotateRefreshTokens: rotateRefreshTokens as never })).toThrow(
      'SimpleJwt: ',
    );
  });
});
