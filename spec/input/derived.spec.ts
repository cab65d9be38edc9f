import { Exclude, Expose, instanceToPlain, plainToInstance, Transform, Type } from 'class-transformer';
import {
  ArrayMaxSize,
  IsDefined,
  IsEmail,
  IsInt,
  IsOptional,
  IsString,
  MaxLength,
  MinLength,
  ValidateIf,
  ValidateNested,
  validateSync,
} from 'class-validator';
import {
  Controller,
  Get,
  IntersectionType,
  Nullable,
  OmitType,
  PageType,
  PartialType,
  PickType,
  Schema,
} from 'flintwork';
import { z } from 'zod';
import { onBothEngines } from '../support/serve';
import { serveDto } from './support';

class Address {
  @IsString() city!: string;
  @Exclude() doorCode?: string;
}

class Named {
  @IsString() @MinLength(2) name!: string;
}

class User extends Named {
  id!: number;
  @IsEmail() @Transform(({ value }) => String(value).replace(/^[^@]+/, '***'), { toPlainOnly: true }) email!: string;
  @Exclude({ toPlainOnly: true }) @IsString() password!: string;
  @Exclude({ toClassOnly: true }) @IsOptional() admin?: boolean;
  @Expose({ name: 'api_key' }) @IsOptional() apiKey?: string;
  @IsOptional() @IsString() bio?: string | null;
  @IsOptional() limit = 20;
  @IsString({ each: true }) @ArrayMaxSize(2) tags: string[] = [];
  @IsOptional() @ValidateNested() @Type(() => Address) address?: Address;
}

const ROW = { id: 1, name: 'Ada', email: 'ada@example.com', password: 'secret', api_key: 'key' };

onBothEngines('derived classes', (serve) => {
  async function sent(returns: new () => object, value: unknown, filterResponses = false) {
    @Controller()
    class Gives {
      @Get('', { returns }) get() {
        return value;
      }
    }
    const response = await (await serve({ routes: [Gives], filterResponses })).get('/');
    expect(response.status).toBe(200);
    return response.json();
  }

  test('a partial field may be absent, but is null only if it could be, and keeps its rules', async () => {
    class Changes extends PartialType(User) {}
    const dto = await serveDto(serve, Changes);
    expect(Object.keys((await dto.json({}))!)).toEqual([]);
    expect(await dto.json({ bio: null, api_key: 'k', id: 5, admin: true })).toEqual({ bio: null, apiKey: 'k' });
    expect(await dto.json({ name: 'Al' })).toBeInstanceOf(Changes);
    expect(await dto.refusedJson({ email: null, address: {} })).toEqual([
      'body.email: isEmail',
      'body.address.city: required',
    ]);
    expect(await dto.refusedJson({ name: 'A' })).toEqual(['body.name: minLength']);
    expect(await dto.refusedJson({ tags: Array(5000).fill(0) })).toEqual(['body.tags: arrayMaxSize']);
    expect(await dto.query('limit=5')).toEqual({ limit: 5 });
  });

  test('a partial field gets no default from a schema or a transform', async () => {
    class Options {
      @Schema(z.string().default('a')) bySchema!: string;
      @Expose()
      @Transform(({ value }) => `${value ?? 'b'}1`)
      @Transform(({ value }) => `${value ?? ''}2`)
      byTransform!: string;
      @IsDefined() @ValidateIf(() => true) always!: string;
    }
    const [whole, partial] = [await serveDto(serve, Options), await serveDto(serve, PartialType(Options))];
    expect(await partial.json({})).toEqual({});
    const all = { bySchema: 'x', byTransform: 'y', always: 'z' };
    expect(await partial.json(all)).toEqual({ ...(await whole.json(all)) });
    expect(await partial.refusedJson({ bySchema: null })).toEqual(['body.bySchema: invalid_type']);
  });

  test('a request cannot set what is left out, and each instance has defaults of its own', async () => {
    const picked = await serveDto(serve, PickType(User, ['id', 'name', 'tags', 'admin']));
    const [first, second] = [await picked.json({ ...ROW, admin: true }), await picked.json(ROW)];
    expect(first).toEqual({ name: 'Ada', tags: [] });
    expect(first!.tags).not.toBe(second!.tags);
    expect(await picked.refusedJson({})).toEqual(['body.name: required']);
    const omitted = await serveDto(serve, OmitType(User, ['password', 'apiKey', 'limit']));
    expect(await omitted.json(ROW)).toEqual({ name: 'Ada', email: 'ada@example.com', tags: [] });
  });

  test('methods and getters come along, for the rules that use them', async () => {
    class Firm {
      @IsString() kind!: string;
      @ValidateIf((firm: Firm) => firm.isTaxed()) @IsString() vat?: string;
      @IsInt() id!: number;
      isTaxed() {
        return this.kind === 'ltd';
      }
      @Expose() get label() {
        return `a ${this.kind}`;
      }
    }
    const dto = await serveDto(serve, OmitType(Firm, ['id']));
    expect(await dto.refusedJson({ kind: 'ltd' })).toEqual(['body.vat: required']);
    expect(await sent(Object, await dto.json({ kind: 'club', label: 'x' }))).toEqual({ kind: 'club', label: 'a club' });
  });

  test('a field of two classes passes the rules of both, and is optional only if it is in both', async () => {
    class First extends Named {
      @IsOptional() @MinLength(2) code?: string;
      @IsOptional() @IsString() note?: string;
    }
    class Second extends Named {
      @MaxLength(3) code!: string;
      @Nullable() @IsString() note!: string;
    }
    const dto = await serveDto(serve, IntersectionType(First, Second));
    expect(await dto.refusedJson({})).toEqual(['body.name: required', 'body.code: required', 'body.note: required']);
    expect(await dto.refusedJson({ name: 'A', code: 'a', note: null })).toEqual([
      'body.name: minLength',
      'body.code: minLength',
    ]);
    expect(await dto.refusedJson({ name: 'Al', code: 'abcd', note: '' })).toEqual(['body.code: maxLength']);
  });

  test.each([false, true])('an answer hides and masks as its source does (filterResponses: %s)', async (filter) => {
    const row = { ...ROW, address: { city: 'Bath', doorCode: '1234' } };
    const shown = { id: 1, name: 'Ada', email: '***@example.com', address: { city: 'Bath' } };
    const Public = OmitType(User, ['apiKey']);
    class Dated {
      at?: string;
    }
    for (const type of [Public, PartialType(Public), IntersectionType(Dated, Public)])
      expect(await sent(type, row, filter)).toEqual(shown);
    expect(await sent(PickType(User, ['email', 'password']), row, filter)).toEqual({ email: shown.email });
    const instance = Object.assign(new User(), { ...shown, email: ROW.email, password: 'secret', apiKey: 'key' });
    expect(await sent(PickType(User, ['id']), instance, filter)).toEqual({ id: 1 });
    expect(await sent(PageType(Public), { items: [row], total: 1 }, filter)).toEqual({ items: [shown], total: 1 });
    expect(
      await sent(Object, plainToInstance(PickType(User, ['email', 'password']), { email: ROW.email, password: 's' })),
    ).toEqual({ email: shown.email });
  });

  test('a subclass may declare an omitted field again, but one that was hidden stays hidden', async () => {
    class Again extends OmitType(User, ['name', 'password', 'email', 'apiKey', 'tags', 'limit']) {
      @IsInt() name!: number;
      @MinLength(8) password!: string;
    }
    expect(await (await serveDto(serve, Again)).json({ name: 1, password: '12345678' })).toEqual({
      name: 1,
      password: '12345678',
    });
    for (const type of [Again, PartialType(Again)]) expect(await sent(type, ROW)).toEqual({ id: 1, name: 'Ada' });
  });

  test('@Exclude() on a class, and groups, hide in all that derives from it', async () => {
    @Exclude()
    class Account {
      @Expose() @IsInt() id!: number;
      @IsOptional() hash?: string;
      @Expose({ groups: ['staff'] }) notes?: string;
    }
    class Extra {
      @IsString() name!: string;
      @IsOptional() hash?: string;
      owner?: string;
    }
    const row = { id: 1, name: 'Ada', hash: 'h', notes: 'n', owner: 'o', unknown: 'u' };
    expect(await sent(PartialType(Account), row)).toEqual({ id: 1 });
    for (const type of [IntersectionType(Account, Extra), IntersectionType(Extra, Account)]) {
      expect(await sent(type, row)).toEqual({ id: 1, name: 'Ada', owner: 'o' });
      expect(await (await serveDto(serve, type)).json(row)).toEqual({ id: 1, name: 'Ada' });
    }
  });

  test('a page is checked as input too', async () => {
    const dto = await serveDto(serve, PageType(Named));
    expect(await dto.refusedJson({ items: [{}], total: -1 })).toEqual([
      'body.items.0.name: required',
      'body.total: min',
    ]);
  });
});

test('the libraries themselves understand a derived class', () => {
  const changes = plainToInstance(PartialType(User), { name: 'A', password: 'secret' });
  expect(validateSync(changes).map(({ property }) => property)).toEqual(['name']);
  expect(instanceToPlain(changes)).not.toHaveProperty('password');
});

test('equal calls give one class', () => {
  expect(PickType(User, ['id', 'name'])).toBe(PickType(User, ['name', 'id']));
  expect(PickType(User, ['id'])).not.toBe(OmitType(User, ['id']));
});

test('mistakes are refused where the class is derived', () => {
  class Other {
    @Type(() => Named) address!: Named;
  }
  expect(() => IntersectionType(User, Other)).toThrow('User and Other give address different types');
  expect(() => PartialType(undefined as never)).toThrow('PartialType got something that is no class');
  expect(() => OmitType(User, 'password' as never)).toThrow('OmitType(User) got no list of names');
});
