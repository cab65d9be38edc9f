import { Exclude, Expose, Transform, Type } from 'class-transformer';
import {
  Allow,
  Equals,
  IsBoolean,
  IsDate,
  IsDateString,
  IsEmail,
  IsEnum,
  IsInt,
  IsNotEmpty,
  IsOptional,
  IsString,
  Max,
  MaxLength,
  Min,
  MinLength,
  Validate,
  ValidateBy,
  ValidateIf,
  ValidateNested,
  ValidatorConstraint,
} from 'class-validator';
import { Body, Controller, HttpException, Injectable, Nullable, Omittable, Post } from 'flintwork';
import { onBothEngines, startError } from '../support/serve';
import { sleep } from '../support/waiting';
import { failures, serveDto } from './support';

class Item {
  @IsString() sku!: string;
  @IsInt() @Min(1) qty = 1;
}

class Address {
  @IsString() city!: string;
}

class Order {
  @IsEmail() email!: string;
  @IsOptional() @IsDate() due?: Date;
  @IsOptional() @IsString({ each: true }) tags?: string[];
  @ValidateNested() address!: Address;
  @ValidateNested({ each: true }) @Type(() => Item) items!: Item[];
  isPaid = false;
  note?: string;
}

const order = { email: 'a@example.com', address: { city: 'Oslo' }, items: [{ sku: 'a' }] };
const rule = (validate: (value: never) => unknown) =>
  ValidateBy({ name: 'custom', validator: { validate: validate as never } });

onBothEngines('a DTO', (serve) => {
  it('is an instance at every depth, with defaults, and without unknown or unsent fields', async () => {
    const { json } = await serveDto(serve, Order);
    const got = await json({
      ...order,
      due: '2030-01-31',
      isPaid: true,
      note: 'x',
      extra: 1,
      items: [{ sku: 'a', price: 0 }],
    });
    expect([got.constructor, got.address.constructor, got.items[0].constructor]).toEqual([Order, Address, Item]);
    expect(got).toEqual({ ...order, due: new Date('2030-01-31'), isPaid: false, items: [{ sku: 'a', qty: 1 }] });
    expect(Object.keys(got)).toEqual(['email', 'due', 'address', 'items', 'isPaid']);
  });

  it('reports every failure where it is, without the input', async () => {
    const { client } = await serveDto(serve, Order);
    const response = await client.post('/', {
      json: { email: 'hunter2', tags: ['a', 2], address: {}, items: [{ sku: 'a', qty: 0.5 }] },
    });
    expect(failures(response)).toEqual([
      'body.email: isEmail',
      'body.tags.1: isString',
      'body.address.city: required',
      'body.items.0.qty: isInt',
      'body.items.0.qty: min',
    ]);
    expect(response.json<{ errors: unknown[] }>().errors.at(-1)).toEqual({
      loc: ['body', 'items', 0, 'qty'],
      type: 'min',
      msg: 'qty must not be less than 1',
    });
    expect(response.text).not.toContain('hunter2');
  });

  it.each([
    [null, 'body: object'],
    ['text', 'body: object'],
    [[order], 'body: object'],
    [{ ...order, address: undefined }, 'body.address: required'],
    [{ ...order, address: null }, 'body.address: object'],
    [{ ...order, address: [] }, 'body.address: object'],
    [{ ...order, items: { sku: 'a' } }, 'body.items: array'],
    [{ ...order, items: null }, 'body.items: array'],
    [{ ...order, items: [[]] }, 'body.items.0: object'],
    [{ ...order, items: [null] }, 'body.items.0: object'],
    [{ ...order, tags: 'a' }, 'body.tags: array'],
    [{ ...order, due: '2030-02-31' }, 'body.due: date'],
    [{ ...order, items: [{ sku: 'a', qty: 1e300 }] }, 'body.items.0.qty: isInt'],
    [{ ...order, due: 2030 }, 'body.due: date'],
    [{ ...order, items: [{ sku: 'a', qty: '2' }] }, 'body.items.0.qty: isInt'],
    [{ ...order, email: '\ud800@example.com' }, 'body.email: isEmail'],
  ])('refuses %j', async (body, failure) => {
    expect((await (await serveDto(serve, Order)).refusedJson(body))[0]).toBe(failure);
  });

  it('converts text strictly, by declared type, validator or default', async () => {
    enum Size {
      Small,
      Large,
    }
    class Filter {
      @IsInt() page = 1;
      @IsOptional() @IsBoolean() open?: boolean;
      @IsOptional() @IsInt({ each: true }) ids?: number[];
      @IsOptional() @IsEnum(Size) size?: Size;
      @IsOptional() @IsDateString() day?: Date;
      @IsOptional() @MaxLength(5) q?: string;
      @IsOptional() @ValidateNested() near?: Address;
    }
    const { query, refusedQuery } = await serveDto(serve, Filter);
    expect(await query('page=2&open=false&ids=3&size=1&day=2030-01-31&q=007&near[city]=Oslo')).toEqual({
      ...{ page: 2, open: false, ids: [3], size: Size.Large, day: '2030-01-31', q: '007', near: { city: 'Oslo' } },
    });
    expect(await query('page=&open=&ids=&q=&__proto__[x]=1&constructor=1')).toEqual({ page: 1, q: '' });
    expect(await refusedQuery('page=0x10&open=maybe&ids=1&ids=x&q=a&q=b')).toEqual([
      'query.page: number',
      'query.open: boolean',
      'query.ids.1: number',
      'query.q: repeated',
    ]);
    expect(await query('ids[9]=2&ids[4]=1')).toEqual({ page: 1, ids: [1, 2] });
    expect(await refusedQuery('q=%E9')).toEqual(['query.q: charset']);
    expect(await refusedQuery('q[$gt]=a')).toEqual(['query.q: string']);
    expect(await refusedQuery('q=a&q[b]=c')).toEqual(['query: field']);
  });

  it('tells null from absent with @Nullable and @Omittable', async () => {
    class Change {
      @Nullable() @IsString() bio: string | null;
      @Omittable() @IsString() name?: string;
    }
    const { json, refusedJson } = await serveDto(serve, Change);
    expect(await json({ bio: null })).toEqual({ bio: null });
    expect(await refusedJson({ name: null })).toEqual(['body.bio: required', 'body.name: isString']);
  });

  it('keeps the declared types, where the rules alone would not', async () => {
    class Loose {
      @IsNotEmpty() name: string;
      @IsOptional() ids?: number[];
    }
    const { json, refusedJson } = await serveDto(serve, Loose);
    expect(await json({ name: 'a', ids: null })).toEqual({ name: 'a', ids: null });
    expect(await refusedJson({ name: { $gt: '' }, ids: 1 })).toEqual(['body.name: string', 'body.ids: array']);
  });

  it('converts in JSON where @Type asks, strictly', async () => {
    class Typed {
      @Type(() => Boolean) flag: boolean;
      @Type(() => Number) count: number;
      @Allow() big: bigint;
    }
    const { json, refusedJson } = await serveDto(serve, Typed);
    expect(await json({ flag: 'false', count: '5', big: '12345678901234567890' })).toEqual({
      flag: false,
      count: 5,
      big: 12345678901234567890n,
    });
    expect(await refusedJson({ flag: 2, count: '', big: 1.5 })).toEqual([
      'body.big: bigint',
      'body.flag: boolean',
      'body.count: number',
    ]);
  });

  it('gives a transform the value as it came, and refuses a value that breaks it', async () => {
    class Transformed {
      @Transform(({ value }) => value === 'true') @IsBoolean() flag = false;
      @Transform(({ value }) => value.split(',')) @IsInt({ each: true }) ids: number[] = [];
      @Transform(({ value }) => value.trim()) @MinLength(1) name = 'none';
      @Type(() => Number) @Transform(({ value }) => value * 2) @IsInt() twice = 0;
      @Transform(({ value }) => JSON.parse(value)) @IsOptional() @ValidateNested() address?: Address;
    }
    const { query, refusedJson } = await serveDto(serve, Transformed);
    const got = await query('flag=true&ids=1,2&name=+a+&twice=4&address={"city":"Oslo","x":1}');
    expect(got).toEqual({ flag: true, ids: [1, 2], name: 'a', twice: 8, address: { city: 'Oslo' } });
    expect(await refusedJson({ name: 5, address: '{' })).toEqual(['body.name: transform', 'body.address: transform']);
  });

  it('follows @Expose, @Exclude, @ValidateIf and getters, and keeps custom messages', async () => {
    class SignUp {
      @Expose({ name: 'user_name' }) @IsNotEmpty({ message: "$property can't be blank" }) @IsString() userName: string;
      @Exclude() @IsOptional() @IsBoolean() admin?: boolean;
      @Allow() company?: string;
      @ValidateIf((dto) => dto.company) @IsString() vat?: string;
      @Equals(true) get distinct() {
        return this.userName === undefined || this.userName !== this.company;
      }
    }
    const { json, refusedJson, client } = await serveDto(serve, SignUp);
    expect(await json({ user_name: 'a', userName: 'b', admin: true, distinct: false })).toEqual({ userName: 'a' });
    expect(await refusedJson({ user_name: 'a', company: 'a' })).toEqual([
      'body.vat: required',
      'body.distinct: equals',
    ]);
    expect((await client.post('/', { json: {} })).json()).toMatchObject({
      errors: [{ loc: ['body', 'user_name'], msg: "user_name can't be blank" }],
    });
  });

  it("keeps a parent's rules, apart from those that it states again", async () => {
    class Parent {
      @IsInt() @Max(10) n: number;
    }
    class Child extends Parent {
      @Max(100) @Min(5) override n = 5;
    }
    const { json, refusedJson } = await serveDto(serve, Child);
    expect(await json({ n: 50 })).toEqual({ n: 50 });
    expect(await refusedJson({ n: 5.5 })).toEqual(['body.n: isInt']);
  });

  it('may contain itself, as deep as the limit', async () => {
    class Tree {
      @IsInt() n: number;
      @IsOptional() @ValidateNested() @Type(() => Tree) children?: Tree[];
    }
    const { json, refusedJson } = await serveDto(serve, Tree);
    const grow = (depth: number) => (depth === 0 ? { n: 0 } : { n: depth, children: [grow(depth - 1)] });
    expect(await json(grow(31))).toEqual(grow(31));
    expect(await refusedJson(grow(32))).toEqual(['body: depth']);
    expect(await refusedJson({ n: 1, children: [{ n: 1, children: [{}] }] })).toEqual([
      'body.children.0.children.0.n: required',
    ]);
  });

  it('builds discriminated types, maps, sets and undecorated classes', async () => {
    class Undecorated {
      cents = 0;
    }
    const subTypes = [
      { name: 'item', value: Item },
      { name: 'address', value: Address },
    ];
    class Mixed {
      @ValidateNested() @Type(() => Object, { discriminator: { property: 'kind', subTypes } }) things: (
        Item | Address
      )[] = [];
      @ValidateNested() @Type(() => Item) bySku: Map<string, Item> = new Map();
      @IsString({ each: true }) names: Set<string> = new Set();
      @Type(() => Undecorated) price?: Undecorated;
    }
    const { json, refusedJson } = await serveDto(serve, Mixed);
    const got = await json({
      things: [{ kind: 'address', city: 'Oslo', x: 1 }],
      bySku: { a: { sku: 'a' } },
      names: ['a', 'a'],
      price: { cents: 5, deep: { constructor: 1 } },
    });
    expect(got).toEqual({
      things: [{ city: 'Oslo' }],
      bySku: new Map([['a', { sku: 'a', qty: 1 }]]),
      names: new Set(['a']),
      price: { cents: 5, deep: {} },
    });
    expect([got.things[0].constructor, got.price.constructor]).toEqual([Address, Undecorated]);
    expect(await refusedJson({ things: [{ kind: 'other' }, 1], bySku: { a: {} }, names: [1] })).toEqual([
      ...[
        'body.things.0: discriminator',
        'body.things.1: discriminator',
        'body.bySku.a.sku: required',
        'body.names.0: isString',
      ],
    ]);
  });

  it('awaits async validators, and injects validator classes', async () => {
    @Injectable()
    class Names {
      taken = ['root'];
    }
    @Injectable()
    @ValidatorConstraint({ name: 'free', async: true })
    class IsFree {
      constructor(readonly names: Names) {}
      validate(name: string) {
        return sleep(1, !this.names.taken.includes(name));
      }
    }
    class Account {
      @Validate(IsFree, { each: true }) names: string[];
    }
    const { json, refusedJson } = await serveDto(serve, Account);
    expect(await json({ names: ['a'] })).toEqual({ names: ['a'] });
    expect(await refusedJson({ names: ['a', 'root'] })).toEqual(['body.names.1: free']);
  });

  it("answers an HttpException as itself, a validator's slip as 400, and its failed dependency as 500", async () => {
    const fail = (error: Error) => () => {
      throw error;
    };
    const conflict = fail(new HttpException('Taken', { status: 409 }));
    class Throws {
      @IsOptional() @rule(conflict) validator?: string;
      @IsOptional() @rule(async () => conflict()) later?: string;
      @Transform(conflict) transform?: string;
      @IsOptional() @rule((value: string) => value.trim()) slip?: string;
      @IsOptional() @rule(async () => fail(new Error('database down'))()) down?: string;
    }
    const { client } = await serveDto(serve, Throws);
    const statuses = [];
    for (const field of ['validator', 'later', 'transform', 'slip', 'down'])
      statuses.push((await client.post('/', { json: { [field]: field === 'slip' ? 1 : 'a' } })).status);
    expect(statuses).toEqual([409, 409, 409, 400, 500]);
  });

  it('comes in lists, and lists no more failures than the limit', async () => {
    @Controller()
    class Lists {
      @Post('/items', { limits: { errors: 2 } }) items(@Body({ type: [Item] }) items: Item[]) {
        return items;
      }
      @Post('/ids') ids(@Body({ type: [Number] }) ids: number[]) {
        return ids;
      }
    }
    const client = await serve({ routes: [Lists] });
    expect((await client.post('/items', { json: [{ sku: 'a', x: 1 }] })).json()).toEqual([{ sku: 'a', qty: 1 }]);
    expect(failures(await client.post('/items', { json: { sku: 'a' } }))).toEqual(['body: array']);
    expect(failures(await client.post('/ids', { json: [1, '2'] }))).toEqual(['body.1: number']);
    const many = await client.post('/items', { json: Array(1000).fill({}) });
    expect(failures(many)).toEqual(['body.0.sku: required', 'body.1.sku: required']);
    expect(many.text).toContain('Only the first 2 failures are listed');
  });
});

it('a body that nothing could check stops the start', async () => {
  interface Shape {
    a: string;
  }
  class Bare {
    a: string;
  }
  class NoType {
    @ValidateNested() items: Item[];
  }
  const messageFor = async (type: unknown) => {
    @Controller()
    class Takes {
      @Post() post(@Body({ type: type as never }) _body: Shape) {}
    }
    return (await startError({ routes: [Takes] })).message;
  };
  expect(await messageFor(undefined)).toContain('@Body({ unchecked: true })');
  expect(await messageFor(Bare)).toContain('Bare, the type of parameter 1 of Takes.post, has no decorated field');
  expect(await messageFor(NoType)).toContain('Add @Type(() => ItsClass)');
});
