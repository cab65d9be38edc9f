import { ENGINES } from '../support/engines';
import { get, head, type RawClient } from '../support/raw-client';
import { direct, eventually, MIB, serve, type Served, sleep } from './harness';

// After a request with an uncommon method the native engine no longer reads a connection itself, and JavaScript gives the answers.
const PATHS = [...ENGINES.map((name) => [name, 'plain'] as const), ['native', 'pass-through'] as const];

describe.each(PATHS)('direct answers of the %s engine on a %s connection', (name, kind) => {
  let served: Served;
  let client: RawClient;
  const body = async (request: string): Promise<string> => (await client.request(request)).body;

  beforeEach(async () => {
    served = await serve(name);
    served.store.set(direct('/hit', 'stored'));
    client = await served.connect();
    if (kind === 'pass-through') await client.request(head('PURGE', '/'));
  });

  test('have exactly these headers', async () => {
    const headers = [
      ['ETag', '"a"'],
      ['link', 'é'],
      ['link', 'b'],
      ['Date', 'stale'],
      ['content-length', '99'],
    ] as const;
    served.store.set(direct('/made', 'made', { status: 201, headers }));
    const response = await client.request(get('/made'));
    expect(response.body).toBe('made');
    expect(response.head.split('\r\n')).toEqual([
      'HTTP/1.1 201 Created',
      'ETag: "a"',
      'link: é',
      'link: b',
      'content-length: 4',
      expect.stringMatching(/^age: \d$/),
      `Date: ${new Date(response.headers.date!).toUTCString()}`,
      'Connection: keep-alive',
      'Keep-Alive: timeout=72',
    ]);
    const nativeHits = name === 'native' && kind === 'plain' ? 1 : 0;
    expect(served.store.stats()).toMatchObject({ directHits: 1, nativeHits });
  });

  test('carry a current Date and Age', async () => {
    const first = await client.request(get('/hit'));
    await sleep(1100);
    const { headers } = await client.request(get('/hit'));
    expect(Date.parse(headers.date!)).toBeGreaterThan(Date.parse(first.headers.date!));
    expect(Math.abs(Date.parse(headers.date!) - Date.now())).toBeLessThan(5000);
    expect(Number(headers.age)).toBeGreaterThan(Number(first.headers.age));
    expect(Number(headers.age)).toBeLessThan(10);
  });

  test('have no body for HEAD or 204, and no length for 204', async () => {
    served.store.set(direct('/empty', 'ignored', { status: 204 }));
    expect((await client.request(head('HEAD', '/hit'))).headers['content-length']).toBe('6');
    expect((await client.request(get('/empty'))).headers).not.toHaveProperty('content-length');
    expect(await body(get('/hit'))).toBe('stored');
  });

  test('honour If-None-Match', async () => {
    const status = async (...lists: string[]): Promise<number> =>
      (await client.request(get('/hit', ...lists.map((list) => `If-None-Match: ${list}`)))).status;
    for (const list of ['"v1"', 'W/"v1"', '*', '"a,b", W/"c" ,, "v1"']) expect(await status(list)).toBe(304);
    for (const list of ['"v2"', 'v1', '"V1"', '"v1', '"a,"v1"', '"a", *', '']) expect(await status(list)).toBe(200);
    expect(await status('"a"', '"v1"')).toBe(304);
  });

  test('keep in a 304 only the headers that belong there', async () => {
    const kept = ['cache-control', 'content-location', 'expires', 'vary', 'x-cache'];
    const headers = [...kept, 'content-type', 'x-other'].map((header) => [header, 'x'] as const);
    served.store.set(direct('/weak', 'stored', { headers: [['etag', 'W/"w"'], ...headers] }));
    const response = await client.request(get('/weak', 'If-None-Match: "w"'));
    expect(response.status).toBe(304);
    expect(Object.keys(response.headers)).toEqual(['etag', ...kept, 'age', 'date', 'connection', 'keep-alive']);
  });

  test('leave other requests to the app', async () => {
    for (const header of ['Range: bytes=0-1', 'If-Match: *', 'If-Range: "v1"', 'If-Unmodified-Since: x']) {
      expect(await body(get('/hit', header))).toBe('GET /hit ');
    }
    for (const target of ['/hit?', '/hit/', '/HIT', '/%68it']) expect(await body(get(target))).toBe(`GET ${target} `);
    expect(await body(head('DELETE', '/hit'))).toBe('DELETE /hit ');
    expect(await body(`${get('/hit', 'Content-Length: 1')}x`)).toBe('GET /hit x');
    expect(await body(get('/hit', 'Content-Length: 0'))).toBe('stored');
    expect(await body(`${get('/hit', 'Transfer-Encoding: chunked')}0\r\n\r\n`)).toBe('GET /hit ');
  });

  test('need every condition to hold', async () => {
    const set = (text: string, authorization: string | undefined): boolean =>
      served.store.set(
        direct('/me', text, {
          when: [
            ['authorization', authorization],
            ['origin', undefined],
          ],
        }),
      );
    set('ann', 'ann');
    expect(await body(get('/me'))).toBe('GET /me ');
    expect(await body(get('/me', 'Authorization: ann', 'Authorization: ann'))).toBe('GET /me ');
    set('nobody', undefined);
    set('empty', '');
    set('wide', '\u0162ob');
    expect(await body(get('/me', 'AUTHORIZATION: \t ann \t'))).toBe('ann');
    expect(await body(get('/me'))).toBe('nobody');
    expect(await body(get('/me', 'Authorization:'))).toBe('empty');
    for (const headers of [
      ['Authorization: Ann'],
      ['Authorization: bob'],
      ['Authorization: ann', 'Origin: x'],
      ['Authorization: ann', 'Authorization: ann'],
    ]) {
      expect(await body(get('/me', ...headers))).toBe('GET /me ');
    }
  });

  test('tell thousands of variants apart', async () => {
    for (let user = 0; user < 5000; user++) served.store.set(direct('/me', `${user}`, { when: [['user', `${user}`]] }));
    for (const user of [0, 2500, 4999]) expect(await body(get('/me', `User: ${user}`))).toBe(`${user}`);
    served.store.delete('GET:/me');
    expect(await body(get('/me', 'User: 0'))).toBe('GET /me ');
  });

  test('prefer the newest, among at most eight sets of conditions', async () => {
    for (let shape = 1; shape <= 9; shape++) {
      served.store.set(direct('/many', `${shape}`, { when: [[`h${shape}`, undefined]] }));
    }
    expect(await body(get('/many'))).toBe('8');
    expect(await body(get('/many', 'h8: x'))).toBe('7');
  });

  test('come from any store, and only from direct entries', async () => {
    const second = served.engine.createStore(MIB);
    second.set(direct('/second', 'second'));
    second.set({ ...direct('/guarded', 'secret'), direct: undefined });
    expect(await body(get('/second'))).toBe('second');
    expect(await body(get('/guarded'))).toBe('GET /guarded ');
    expect([served.store.stats().directHits, second.stats().directHits]).toEqual([0, 1]);
  });

  test('end with their time to live', async () => {
    served.store.set({ ...direct('/hit', 'brief'), ttlMs: 30 });
    await eventually(async () => (await body(get('/hit'))) === 'GET /hit ');
    served.store.set(direct('/hit', 'again'));
    expect(await body(get('/hit'))).toBe('again');
  });

  test('keep their entry from eviction', async () => {
    const small = served.engine.createStore(8000);
    small.set(direct('/hot', 'hot'));
    for (let index = 0; index < 40; index++) {
      small.set(direct(`/cold${index}`, 'cold'));
      expect(await body(get('/hot'))).toBe('hot');
    }
    expect(await body(get('/cold0'))).toBe('GET /cold0 ');
  });

  test('follow each change at once, while another client is served', async () => {
    const other = await served.connect();
    const seen = new Set<string>();
    for (let round = 0; round < 100; round++) {
      other.send(get('/hit').repeat(20));
      served.store.set(direct('/hit', `v${round}`));
      expect(await body(get('/hit'))).toBe(`v${round}`);
      other.send(get('/hit').repeat(20));
      served.store.delete('GET:/hit');
      expect(await body(get('/hit'))).toBe('GET /hit ');
    }
    for (let count = 0; count < 4000; count++) seen.add((await other.response()).body);
    expect([...seen].filter((text) => !/^(stored|v\d+|GET \/hit )$/.test(text))).toEqual([]);
  });
});
