import { Controller, Cookie, CurrentUser, Get, Header, Param, Query, type RequestUser } from 'flintwork';
import { startError } from '../support/serve';
import { onEachWay } from '../support/ways';
import { failures } from './support';

enum Level {
  Low,
  High,
}

@Controller()
class Values {
  @Get('/number') number(@Query('v') v: number) {
    return [v];
  }
  @Get('/boolean') boolean(@Query('v') v: boolean) {
    return [v];
  }
  @Get('/date') date(@Query('v') v: Date) {
    return [v];
  }
  @Get('/bigint') bigint(@Query('v') v: bigint) {
    return [v];
  }
  @Get('/string') string(@Query('v') v: string) {
    return [v];
  }

  @Get('/optional')
  optional(
    @Query('d', { default: 5 }) d: number,
    @Query('n', { optional: true }) n?: number,
    @Query('s', { optional: true }) s?: string,
  ) {
    return { d, n, s };
  }

  @Get('/lists')
  lists(
    @Query('id', { type: [Number], default: [], min: 1 }) ids: number[],
    @Header('X-Tags', { type: [String], optional: true }) tags?: string[],
  ) {
    ids.push(99);
    return { ids, tags };
  }

  @Get('/rules/:n')
  rules(
    @Param('n', { integer: true, min: 1, max: 9 }) n: number,
    @Query('s', { minLength: 2, maxLength: 3, pattern: /^\P{Lu}+$/gu }) s: string,
    @Header('x-level', { enum: Level }) level: Level,
    @Cookie('order', { enum: ['new', 'old'] }) order: 'new' | 'old',
  ) {
    return [n, s, level, order];
  }

  @Get('/odd') odd(
    @Query('constructor', { optional: true }) a?: string,
    @Header('constructor', { optional: true }) b?: string,
    @Cookie('toString', { optional: true }) c?: string,
  ) {
    return [typeof a, typeof b, typeof c];
  }

  @Get('/me') me(@CurrentUser() user: RequestUser) {
    return [user.isAuthenticated];
  }
}

const ACCEPTED = {
  number: { '12': 12, '-0.5': -0.5, '.5': 0.5, '+3': 3, '1e3': 1000, '007': 7, '9007199254740991': 9007199254740991 },
  boolean: { true: true, FALSE: false, '1': true, '0': false, Yes: true, no: false, ON: true, off: false },
  date: {
    '2024-02-29': '2024-02-29T00:00:00.000Z',
    '2030-01-31T09:30': '2030-01-31T09:30:00.000Z',
    '2030-01-31t09:30:15.123456z': '2030-01-31T09:30:15.123Z',
    '2030-01-31 09:30:00+0200': '2030-01-31T07:30:00.000Z',
    '2030-01-31T09:30:00 02:00': '2030-01-31T07:30:00.000Z',
    '0099-01-31T23:30:00-01': '0099-02-01T00:30:00.000Z',
  },
  bigint: { '-12345678901234567890': '-12345678901234567890' },
  string: { '': '', ' é ': ' é ' },
};

const REFUSED = {
  number: ['', ' 1', '0x10', '1,5', '1_000', 'NaN', 'Infinity', '1e999', '9007199254740993', '١٢', '1\n'],
  boolean: ['', '2', 'y', 'truthy', 'constructor'],
  date: [
    '',
    '2023-02-29',
    '2030-04-31',
    '2030-13-01',
    '2030-01-31T24:00',
    '2030-01-31T09:00+25:00',
    '01/02/2030',
    '2030',
    '1700000000',
  ],
  bigint: ['', '1.5', '0x1', '9'.repeat(1001)],
};

onEachWay('parameters', (serve) => {
  it.each(Object.entries(ACCEPTED))('convert text to a %s', async (type, cases) => {
    const client = await serve({ routes: [Values] });
    for (const [v, value] of Object.entries(cases))
      expect([v, (await client.get(`/${type}`, { query: { v } })).json()]).toEqual([v, [value]]);
  });

  it.each(Object.entries(REFUSED))('refuse what is no %s', async (type, cases) => {
    const client = await serve({ routes: [Values] });
    for (const v of cases)
      expect([v, failures(await client.get(`/${type}`, { query: { v } }))]).toEqual([v, [`query.v: ${type}`]]);
  });

  it('say what is expected, without the input', async () => {
    const response = await (await serve({ routes: [Values] })).get('/boolean?v=hunter2');
    expect(response.json()).toEqual({
      detail: 'The request is not valid.',
      errors: [{ loc: ['query', 'v'], type: 'boolean', msg: 'v must be true or false (or 1/0, yes/no, on/off)' }],
    });
  });

  it('are required, once, unless optional or defaulted', async () => {
    const client = await serve({ routes: [Values] });
    expect(failures(await client.get('/string'))).toEqual(['query.v: required']);
    expect(failures(await client.get('/string?v=a&v=b'))).toEqual(['query.v: repeated']);
    expect((await client.get('/optional')).json()).toEqual({ d: 5 });
    expect((await client.get('/optional?d=&n=&s=')).json()).toEqual({ d: 5, s: '' });
    expect((await client.get('/optional?d=0&n=0')).json()).toEqual({ d: 0, n: 0 });
  });

  it('are decoded beside a lone percent sign, and refused with escapes that are not UTF-8', async () => {
    const client = await serve({ routes: [Values] });
    expect((await client.get('/string?v=caf%C3%A9+100%&&other=%E9')).json()).toEqual(['café 100%']);
    expect(failures(await client.get('/string?v=caf%E9'))).toEqual(['query.v: charset']);
  });

  it('gather lists, and give each request its own default', async () => {
    const client = await serve({ routes: [Values] });
    expect((await client.get('/lists?id=1&id=2&id[]=3', { headers: { 'x-tags': 'a, b' } })).json()).toEqual({
      ids: [1, 2, 3, 99],
      tags: ['a', 'b'],
    });
    expect(failures(await client.get('/lists?id=1&id=x&id=0'))).toEqual(['query.id.1: number', 'query.id.2: min']);
    await client.get('/lists');
    expect((await client.get('/lists')).json()).toEqual({ ids: [99] });
  });

  it('keep their rules, and report every failure', async () => {
    const client = await serve({ routes: [Values] });
    for (let round = 0; round < 2; round++) {
      expect(
        (await client.get('/rules/9?s=😀😀😀', { headers: { 'x-level': '1', cookie: 'order=old' } })).json(),
      ).toEqual([9, '😀😀😀', 1, 'old']);
    }
    expect(failures(await client.get('/rules/0.5?s=A', { headers: { 'x-level': '2' } }))).toEqual([
      ...[
        'path.n: integer',
        'path.n: min',
        'query.s: minLength',
        'query.s: pattern',
        'header.x-level: enum',
        'cookie.order: required',
      ],
    ]);
    expect(failures(await client.get('/rules/10?s=abcd', { headers: { 'x-level': '0', cookie: 'order=x' } }))).toEqual([
      ...['path.n: max', 'query.s: maxLength', 'cookie.order: enum'],
    ]);
  });

  it("do not find Object's members, and give the current user", async () => {
    const client = await serve({ routes: [Values] });
    expect((await client.get('/odd')).json()).toEqual(['undefined', 'undefined', 'undefined']);
    expect((await client.get('/me')).json()).toEqual([false]);
  });
});

it('a list of unknown items, or a rule for another type, stops the start', async () => {
  @Controller()
  class List {
    @Get() get(@Query('id') _ids: number[]) {}
  }
  @Controller()
  class Rule {
    @Get() get(@Query('s', { min: 1 }) _s: string) {}
  }
  expect((await startError({ routes: [List] })).message).toContain('{ type: [String] }');
  expect((await startError({ routes: [Rule] })).message).toContain('is a string, for which min is no rule');
});
