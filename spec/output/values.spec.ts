import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { ChildApp, type Encoder, HttpResponse, Include } from 'flintwork';
import { of } from 'rxjs';
import { onBothEngines } from '../support/serve';
import { answering, echoing, inTurn, serveOne } from '../support/answering';

const TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = 'application/json; charset=utf-8';
const BYTES = 'application/octet-stream';

onBothEngines('a returned value', (serve) => {
  it.each<[string, () => unknown, string, string]>([
    ['a string', () => '<b>é</b>', TEXT, '<b>é</b>'],
    ['an empty string', () => '', TEXT, ''],
    ['a Buffer', () => Buffer.from('ab'), BYTES, 'ab'],
    ['a view into other bytes', () => new Uint8Array([96, 97, 98, 99]).subarray(1, 3), BYTES, 'ab'],
    ['an ArrayBuffer', () => new Uint8Array([97, 98]).buffer, BYTES, 'ab'],
    ['null', () => null, JSON_TYPE, 'null'],
    ['zero', () => 0, JSON_TYPE, '0'],
    ['false', () => false, JSON_TYPE, 'false'],
    ['a promise', async () => ({ a: 1 }), JSON_TYPE, '{"a":1}'],
    ['a Node stream', () => Readable.from(['a', Buffer.from('b')]), BYTES, 'ab'],
    ['an empty stream', () => Readable.from([]), BYTES, ''],
    ['a web stream', () => new Blob(['a', 'b']).stream(), BYTES, 'ab'],
    ['an async generator', () => inTurn('a', '', 'b'), BYTES, 'ab'],
    ['a Blob', () => new Blob(['a,b'], { type: 'text/csv' }), 'text/csv; charset=utf-8', 'a,b'],
    ['a Blob in a response', () => new HttpResponse(new Blob(['ab'])), BYTES, 'ab'],
  ])('is sent when it is %s', async (_, handler, type, text) => {
    const response = await (await serveOne(serve, handler)).get('/');
    expect([response.status, response.headers['content-type'], response.text]).toEqual([200, type, text]);
  });

  it('gets 201 for POST, 204 when it is undefined, and else the status of the route', async () => {
    const [plain, accepted] = [await echoing(serve), await echoing(serve, { status: 202 })];
    expect((await plain({}, {}, 'POST')).status).toBe(201);
    const nothing = await plain(undefined, {}, 'POST');
    expect([nothing.status, nothing.headers['content-type'], nothing.text]).toEqual([204, undefined, '']);
    expect([(await accepted({})).status, (await accepted(undefined)).status]).toEqual([202, 202]);
  });

  it('keeps the status, headers and cookies of a Fetch Response', async () => {
    const answer = await echoing(serve);
    const headers: [string, string][] = [
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
      ['x-kept', 'yes'],
    ];
    const response = await answer(new Response('made', { status: 418, headers }));
    expect(response).toMatchObject({
      status: 418,
      text: 'made',
      cookies: ['a=1', 'b=2'],
      headers: { 'x-kept': 'yes' },
    });
    expect((await answer(new Response(null, { status: 202 }))).status).toBe(202);
  });

  it('passes on a fetched response that fetch has decompressed', async () => {
    const headers = { 'content-encoding': 'gzip' };
    const upstream = await serveOne(serve, () => new HttpResponse(gzipSync('a'.repeat(999)), { headers }));
    const response = await (await serveOne(serve, () => fetch(upstream.url))).get('/');
    expect([response.text, response.headers['content-encoding']]).toEqual(['a'.repeat(999), undefined]);
  });

  it('has the length but no body for HEAD', async () => {
    const answer = await echoing(serve);
    expect(await answer('héllo', {}, 'HEAD')).toMatchObject({ text: '', headers: { 'content-length': '6' } });
  });
});

class User {
  name = 'ada';
  @Exclude() password = 'secret';
}

onBothEngines('JSON', (serve) => {
  it('covers the built-in types, at any depth', async () => {
    const answer = await echoing(serve);
    const values = {
      set: new Set([1n, new Date(0)]),
      map: new Map<unknown, unknown>([
        ['url', new URL('http://a.test/b')],
        [2, new Set()],
        [new Date(0), 'dated'],
      ]),
      keys: new Map([['k', 1]]).keys(),
      generator: (function* () {
        yield 2n ** 64n;
      })(),
      iterable: { [Symbol.iterator]: () => [1].values() },
      bytes: Buffer.from('hi'),
      floats: new Float32Array([0.5]),
      odd: [NaN, new Date(NaN), undefined, () => {}, /a/g],
      gone: undefined,
    };
    const epoch = '1970-01-01T00:00:00.000Z';
    expect((await answer({ in: [values] })).json()).toEqual({
      in: [
        {
          set: ['1', epoch],
          map: { url: 'http://a.test/b', 2: [], [epoch]: 'dated' },
          keys: ['k'],
          generator: ['18446744073709551616'],
          iterable: [1],
          bytes: 'aGk=',
          floats: [0.5],
          odd: [null, null, null, null, '/a/g'],
        },
      ],
    });
  });

  it('leaves what the handler returned unchanged, and shows an object that occurs twice', async () => {
    const shared = Object.freeze({ id: 1n });
    const answer = await echoing(serve);
    expect((await answer(Object.freeze([shared, shared]))).text).toBe('[{"id":"1"},{"id":"1"}]');
  });

  it('hides @Exclude members wherever the instance is', async () => {
    class Admin extends User {}
    class Custom extends User {
      toJSON() {
        return { ...this, extra: 1 };
      }
    }
    const answer = await echoing(serve);
    const places = [[[new User()]], new Set([new Admin()]), new Map([['u', new User()]]), { toJSON: () => new User() }];
    const ada = { name: 'ada' };
    expect((await answer([...places, new Custom()])).json()).toEqual([
      [[ada]],
      [ada],
      { u: ada },
      ada,
      { ...ada, extra: 1 },
    ]);
  });

  it('follows @Expose and @Transform', async () => {
    @Exclude()
    class Account {
      internal = 1;
      @Expose({ name: 'account_id' }) id = 7;
      @Expose() @Transform(({ value }) => value.toUpperCase()) code = 'ab';
      @Expose({ groups: ['staff'] }) notes = 'private';
      @Expose() get owner() {
        return new User();
      }
    }
    const answer = await echoing(serve);
    expect((await answer({ a: new Account() })).json()).toEqual({
      a: { account_id: 7, code: 'AB', owner: { name: 'ada' } },
    });
  });

  it('shows a plain object as the class that @Type declares', async () => {
    class Bot extends User {
      @Exclude() token = '';
    }
    const row = { name: 'bob', password: 'secret' };
    class Team {
      @Type(() => User) lead = row;
      @Type(() => User) list = [row];
      @Type(() => User) set = new Set([row]);
      @Type(() => User) map = new Map([['b', row]]);
      @Type(() => User, { discriminator: { property: 'kind', subTypes: [{ name: 'bot', value: Bot }] } })
      helper = { ...row, kind: 'bot', token: 'secret' };
    }
    const bob = { name: 'bob' };
    const shown = { lead: bob, list: [bob], set: [bob], map: { b: bob }, helper: { ...bob, kind: 'bot' } };
    expect((await (await echoing(serve))(new Team())).json()).toEqual(shown);
  });

  it('shows an iterable instance by its members if it has any, whichever came first', async () => {
    class Page {
      *[Symbol.iterator]() {
        yield 1;
      }
    }
    const answer = await echoing(serve);
    expect((await answer([new Page(), Object.assign(new Page(), { next: 2 })])).json()).toEqual([[1], { next: 2 }]);
  });

  const circle: Record<string, unknown> = {};
  circle.self = [new Set([circle])];
  it.each([
    ['circular reference', circle],
    ['a promise', { later: Promise.resolve(1) }],
    ['an Observable', of(1)],
    ['a stream', { rows: inTurn(1) }],
    ['objects as keys', new Map([[{}, 1]])],
  ])('answers 500 for data that holds "%s", and logs why', async (cause, value) => {
    const answer = await echoing(serve);
    expect((await answer(value)).json()).toEqual({ detail: 'Internal Server Error' });
    expect(answer.errors()).toEqual([expect.stringContaining(cause)]);
  });

  it("uses encoders before its own rules, and a child app's before its parent's", async () => {
    class Money {
      cents = 150n;
    }
    const money = (encode: (value: Money) => unknown): Encoder<Money> => ({
      matches: (value) => value instanceof Money,
      encode,
    });
    const dates: Encoder<Date> = { matches: (value) => value instanceof Date, encode: (date) => date.getTime() };
    const handler = () => ({ prices: new Set([new Money()]), at: new Date(5) });
    const child = new ChildApp({ routes: [answering(handler)], encoders: [money(({ cents }) => ({ cents }))] });
    const client = await serve({
      routes: [answering(handler), Include('/child', { app: child })],
      encoders: [money(() => '1.50'), dates],
    });
    expect((await client.get('/')).json()).toEqual({ prices: ['1.50'], at: 5 });
    expect((await client.get('/child')).json()).toEqual({ prices: [{ cents: '150' }], at: 5 });
  });
});
