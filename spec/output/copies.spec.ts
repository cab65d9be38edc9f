import { Exclude, Expose, instanceToPlain, Transform, type TransformFnParams, Type } from 'class-transformer';
import { type Interceptor, JsonResponse, type RouteOptions } from 'flintwork';
import mongoose from 'mongoose';
import { DataTypes, Model, Sequelize } from 'sequelize';
import { z } from 'zod';
import { echoing } from '../support/answering';
import { onBothEngines } from '../support/serve';

const mask = ({ value }: TransformFnParams) => `**${value.slice(-2)}`;

class User {
  name: string;
  @Exclude() password: string;
  @Transform(mask) card: string;
}

class Account extends Model {
  @Exclude() declare password: string;
  @Transform(mask) declare card: string;
  declare name: string;
  override toJSON(): object {
    return { ...this.get(), name: `Mr ${this.name}` };
  }
}
const columns = () => ({ name: DataTypes.TEXT, password: DataTypes.TEXT, card: DataTypes.TEXT });
const sequelize = new Sequelize({ dialect: 'postgres' });
Account.init(columns(), { sequelize });

const row = { name: 'ada', password: 'SECRET', card: 'SECRET42' };
const ada = { name: 'ada', card: '**42' };
const wrapping = (wrap: (value: never) => unknown): Interceptor[] => [
  { intercept: async (_ctx, next) => wrap((await next()) as never) },
];

onBothEngines('copies and rows', (serve) => {
  const shown = async (value: unknown, route: RouteOptions = {}) => (await (await echoing(serve, route))(value)).json();
  const filtered = (value: unknown, route: RouteOptions) => shown(value, { ...route, filterResponses: true });
  const mister = { id: 1, name: 'Mr ada', card: '**42' };

  it('keep their rules when toJSON moves and changes them', async () => {
    const moved = Account.build({ id: 1, ...row });
    moved.toJSON = () => ({ type: 'user', attributes: Account.prototype.toJSON.call(moved) });
    expect(await shown(moved)).toEqual({ type: 'user', attributes: mister });

    const rows = [Account.build({ id: 1, ...row }), Account.build({ ...row, id: 2, card: 'SECRET77' })];
    const page = { rows, toJSON: () => ({ data: rows.map((each) => each.toJSON()) }) };
    expect(await shown(page)).toEqual({ data: [mister, { ...mister, id: 2, card: '**77' }] });
  });

  it('keep the rules of returns when a page holds them privately', async () => {
    class Page {
      readonly #items = [Account.build({ id: 1, ...row })];
      toJSON() {
        return { items: this.#items.map((each) => each.toJSON()) };
      }
    }
    expect(await shown(new Page(), { returns: [User] })).toEqual({ items: [mister] });
  });

  it('are filtered by a success in responses', async () => {
    class Nameless {
      @Exclude() name: string;
    }
    const value = { ...row, token: 'SECRET' };
    const responses = { 200: { model: User }, 202: { model: User } };
    expect(await filtered(value, { responses })).toEqual(ada);
    expect(await filtered(value, { returns: User, responses })).toEqual(ada);
    expect(await filtered(new JsonResponse(value, { status: 202 }), { returns: Nameless, responses })).toEqual(ada);
    expect(await filtered(value, { returns: User, responses: { 200: { model: Nameless } } })).toEqual({ card: '**42' });
  });

  it("are filtered under a schema's transform", async () => {
    const named = z.object({ name: z.string() }).transform((user) => ({ ...user, card: '' }));
    const piped = named.pipe(z.object({ name: z.string(), card: z.string() }));
    const only = { name: 'ada' };
    expect(await filtered(row, { returns: named })).toEqual(only);
    const returns = z.object({ list: z.array(named.nullable()), piped });
    expect(await filtered({ list: [row], piped: { ...row, ...ada } }, { returns })).toEqual({
      list: [only],
      piped: ada,
    });
  });

  it('are guarded anywhere in an envelope', async () => {
    const withLast = wrapping((data: object[]) => ({ data, last: { ...data.at(-1) }, meta: { page: 1 } }));
    const route = { returns: [User], interceptors: withLast } as RouteOptions;
    const expected = { data: [ada], last: ada, meta: { page: 1 } };
    expect(await shown([row], route)).toEqual(expected);
    expect(await filtered([{ ...row, token: 'SECRET' }], route)).toEqual(expected);
    const copied = wrapping((data: object) => ({ data: { ...data } }));
    expect(await shown(row, { returns: User, interceptors: copied })).toEqual({ data: ada });
    expect(await shown({ rows: [row], count: 1 }, { returns: [User] })).toEqual({ rows: [ada], count: 1 });
  });

  it("show an ORM's exposed getters, but no column that toJSON leaves out", async () => {
    @Exclude()
    class Named {
      @Expose() id: string;
      @Expose() name: string;
    }
    const odm = new mongoose.Mongoose({ autoCreate: false, autoIndex: false });
    const Person = odm.model('Person', new odm.Schema({ name: String, password: String }));
    const person = new Person(row);
    expect(await shown(person, { returns: Named })).toEqual({ id: person.id, name: 'ada' });

    class Loud extends Model {
      @Expose() declare password: string;
      @Expose() get upper() {
        return String(this.get('name')).toUpperCase();
      }
      override toJSON(): object {
        return { name: this.get('name') };
      }
    }
    Loud.init(columns(), { sequelize });
    expect(await shown(Loud.build(row))).toEqual({ name: 'ada', upper: 'ADA' });
  });

  it.each<[string, (params: TransformFnParams) => unknown, unknown, unknown, unknown]>([
    ['a parser of booleans', ({ value }) => value === 'true', true, true, true],
    ['a parser that reads the row', ({ obj, key }) => obj[key] === '1', true, true, true],
    ['a parser of lists', ({ value }) => value.split(','), ['a'], ['a'], ['a']],
    ['trim, on null', ({ value }) => value.trim(), null, null, null],
    ['a member that is gone', ({ obj }) => obj.author.name, 'n', 'n', 'n'],
    ['members that are gone', ({ obj }) => `${obj.first} ${obj.last}`, 'a b', 'a b', 'a b'],
    ['an id that is taken already', ({ value }) => value?.id, 7, 7, 7],
    ['a division', ({ value }) => value / 100, 500, 500, 5],
    ['a change of case', ({ value }) => value.toLowerCase(), 'Ada', 'Ada', 'ada'],
    ['a mask', mask, 'SECRET42', '**42', '**42'],
    ['a mask, on a number', mask, 123442, '**42', '**42'],
    ['a mask of each item', ({ value }) => value.map(() => '*'), ['SECRET'], ['*'], ['*']],
    ['a constant', () => 0, 9, 0, 0],
  ])('get %s from returns only where it does no harm', async (_, transform, field, without, withFilter) => {
    class Dto {
      @Transform(transform) field: unknown;
    }
    class Holder {
      @Type(() => Dto) inner: Dto;
    }
    expect(await shown({ field }, { returns: Dto })).toEqual({ field: without });
    expect(await shown({ inner: { field } }, { returns: Holder })).toEqual({ inner: { field: without } });
    expect(await filtered({ inner: { field } }, { returns: Holder })).toEqual({ inner: { field: withFilter } });
  });

  it('are converted once, by their own class', async () => {
    class Entity {
      @Transform(({ value }) => value / 100) price = 500;
    }
    class Dto {
      @Transform(({ value }) => value / 100) price = 500;
    }
    for (const value of [new Entity(), new Dto(), instanceToPlain(new Dto())])
      expect(await shown(value, { returns: Dto })).toEqual({ price: 5 });
  });

  it('are not sent when a mask fails on text under filterResponses', async () => {
    class Contact {
      @Transform(({ value }) => value.split('@')[1].trim()) email: string;
    }
    const answer = await echoing(serve, { returns: Contact, filterResponses: true });
    expect((await answer({ email: 'SECRET' })).status).toBe(500);
  });
});
