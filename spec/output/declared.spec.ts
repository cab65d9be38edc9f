import { type } from 'arktype';
import { Exclude, Expose, Type } from 'class-transformer';
import { IsString, ValidateNested } from 'class-validator';
import { Controller, Get, type Interceptor, JsonResponse, notFound, type RouteOptions } from 'flintwork';
import * as v from 'valibot';
import { z } from 'zod';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { answering, echoing, serveOne } from '../support/answering';

class User {
  @IsString() name: string;
  @Exclude() password: string;
}
class Team {
  @ValidateNested() lead: User;
  @Type(() => User) members: User[];
  @Type(() => User) byId: Map<string, User>;
  @IsString() title: string;
  settings: object;
}

const row = { name: 'ada', password: 'SECRET', token: 't' };
const ada = { name: 'ada' };
const wrapping = (wrap: (value: object) => unknown): Interceptor[] => [
  { intercept: async (_ctx, next) => wrap((await next()) as object) },
];

onBothEngines('what a route declares', (serve) => {
  const shown = async (value: unknown, route: RouteOptions) => (await (await echoing(serve, route))(value)).json();
  const filtered = (value: unknown, route: RouteOptions) => shown(value, { ...route, filterResponses: true });

  it('hides what the class excludes from a plain row, and sends the rest', async () => {
    class Wrapper {
      @ValidateNested() user: User;
    }
    const rest = { ...ada, token: 't' };
    expect(await shown(row, { returns: User })).toEqual(rest);
    expect(await shown([row], { returns: [User] })).toEqual([rest]);
    expect(await shown({ user: row }, { returns: Wrapper })).toEqual({ user: rest });
    expect(await shown(new JsonResponse(row, { status: 409 }), { responses: { 409: { model: User } } })).toEqual(rest);
  });

  it('takes a row under either name of a field', async () => {
    @Exclude()
    class Account {
      @Expose({ name: 'account_id' }) id: number;
    }
    const rows = [{ id: 1, pin: 0 }, { account_id: 2 }];
    expect(await shown(rows, { returns: [Account] })).toEqual([{ account_id: 1 }, { account_id: 2 }]);
  });

  it('filters at any depth, and leaves the value itself alone', async () => {
    const team = { lead: row, members: [row], byId: { a: row }, title: row, settings: { any: 1 }, budget: 9 };
    const before = JSON.stringify(team);
    expect(await filtered([team], { returns: [Team] })).toEqual([
      { lead: ada, members: [ada], byId: { a: ada }, title: {}, settings: { any: 1 } },
    ]);
    expect(JSON.stringify(team)).toBe(before);
  });

  it("filters a subclass's fields and a response's content, but no error", async () => {
    class Admin extends User {
      level = 9;
    }
    expect(await filtered(Object.assign(new Admin(), row), { returns: User })).toEqual(ada);
    expect(await filtered(new JsonResponse(Promise.resolve(row)), { returns: User })).toEqual(ada);
    expect(await filtered(notFound('No.'), { returns: User })).toEqual({ error: 'No.' });
    expect(await filtered(row, {})).toEqual(row);
    expect(await filtered(row, { returns: JsonResponse })).toEqual(row);
  });

  it('filters by the return type, as the innermost level says', async () => {
    class Bare {
      name: string;
    }
    @Controller()
    class Users {
      @Get('/dto') dto(): User {
        return row;
      }
      @Get('/bare') bare(): Bare {
        return row;
      }
      @Get('/off', { filterResponses: false }) off(): User {
        return row;
      }
    }
    const client = await serve({ routes: [Users], filterResponses: true });
    const answers = await Promise.all(['/dto', '/bare', '/off'].map((path) => client.get(path)));
    expect(answers.map((answer) => answer.json())).toEqual([ada, ada, { ...ada, token: 't' }]);
  });

  it.each([
    ['Zod', z.object({ at: z.date(), users: z.array(z.object({ name: z.string() }).nullable()) })],
    ['ArkType', type({ at: 'Date', users: type({ name: 'string' }).or('null').array() })],
    ['Valibot', v.object({ at: v.date(), users: v.array(v.nullable(v.object({ name: v.string() }))) })],
  ])('filters by a schema of %s', async (_, schema) => {
    const value = { at: new Date(0), users: [row, null], more: 1 };
    const expected = { at: '1970-01-01T00:00:00.000Z', users: [ada, null] };
    expect(await filtered(value, { returns: schema })).toEqual(expected);
    expect(await filtered([value], { returns: [schema] })).toEqual([expected]);
  });

  it("follows a schema's unions, records and references", async () => {
    const Node = z.object({
      pet: z.discriminatedUnion('kind', [
        z.object({ kind: z.literal('cat'), lives: z.number() }),
        z.object({ kind: z.literal('dog'), chip: z.string() }),
      ]),
      byId: z.record(z.string(), z.object({ name: z.string() })),
      free: z.unknown(),
      get next() {
        return Node.nullable();
      },
    });
    const node = { pet: { kind: 'cat', lives: 9, chip: 'x' }, byId: { a: row }, free: { a: [row] }, more: 1 };
    const kept = { pet: { kind: 'cat', lives: 9 }, byId: { a: ada }, free: node.free };
    expect(await filtered({ ...node, next: node }, { returns: Node })).toEqual({ ...kept, next: kept });
  });

  it('answers 500 when a schema without a JSON Schema refuses the answer', async () => {
    const answer = await echoing(serve, { returns: v.object({ id: v.number() }), filterResponses: true });
    expect((await answer(row)).status).toBe(500);
    expect(answer.errors()).toEqual([expect.stringContaining('does not fit its schema')]);
  });

  it("finds the handler's value in an interceptor's envelope", async () => {
    class Envelope {
      @ValidateNested() data: User;
    }
    const interceptors = wrapping((data) => ({ data, ok: true }));
    expect(await filtered(row, { returns: User, interceptors })).toEqual({ data: ada, ok: true });
    expect(await filtered([row], { returns: [User], interceptors })).toEqual({ data: [ada], ok: true });
    expect(await filtered(null, { returns: User, interceptors })).toEqual({ data: null, ok: true });
    expect(await filtered(row, { returns: Envelope, interceptors })).toEqual({ data: ada });
  });

  it("lets no secret out through an interceptor's copy", async () => {
    const copied = wrapping((data) => ({ data: { ...data } }));
    expect(await shown(row, { returns: User, interceptors: copied })).toEqual({ data: { ...ada, token: 't' } });
    expect(await filtered(row, { returns: User, interceptors: copied })).toEqual({});
    const spread = wrapping((data) => ({ ...data, raw: data }));
    expect(await filtered(row, { returns: User, interceptors: spread })).toEqual(ada);
  });

  it('warns once, at the first answer with undeclared fields', async () => {
    const values = [{ lead: ada }, { members: [row, row], budget: 9 }, { other: 1 }];
    const client = await serveOne(serve, () => values.shift(), { returns: Team });
    await client.get('/');
    expect(client.logged(LEVEL.warn)).toEqual([]);
    await client.get('/');
    await client.get('/');
    expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([
      expect.stringMatching(/^Answering\.answer .*: members\.token, budget\. .*filterResponses/),
    ]);
  });
});

it('refuses a filterResponses that is no boolean', async () => {
  const error = await startError(() => ({ routes: [answering(() => 1)], filterResponses: 'yes' as never }));
  expect(error.message).toContain('filterResponses must be true or false');
});
