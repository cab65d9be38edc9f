import { Exclude, Expose, Type } from 'class-transformer';
import {
  Allow,
  ArrayMaxSize,
  IsBoolean,
  IsInt,
  IsNotEmpty,
  IsOptional,
  IsString,
  MinLength,
  ValidateNested,
} from 'class-validator';
import {
  Body,
  type BodyRules,
  Controller,
  Get,
  type InputFailure,
  Post,
  Query,
  RequestValidationError,
  Schema,
  Upload,
  UploadedFile,
} from 'flintwork';
import { z } from 'zod';
import { LEVEL, onBothEngines, serveApp, startError } from '../support/serve';
import { failures } from './support';

class Cat {
  @IsInt() lives!: number;
}

class Owner {
  @Expose({ name: 'full_name' }) @IsString() name!: string;
  @Exclude() admin?: boolean;
  @IsOptional() @ValidateNested() @Type(() => Cat) cats?: Cat[];
  @IsOptional()
  @Type(() => Object, { discriminator: { property: 'kind', subTypes: [{ name: 'cat', value: Cat }] } })
  pet?: object;
}

class Line {
  @IsInt({ groups: ['update'] }) id?: number;
}

class Account {
  @IsString() @MinLength(8, { groups: ['create'] }) @IsOptional({ groups: ['update'] }) password!: string;
  @IsOptional() @IsBoolean({ groups: ['staff'] }) admin?: boolean;
  @Allow({ groups: ['staff'] }) notes?: string;
  @IsOptional() @MinLength(2, { groups: ['staff'], always: true }) name?: string;
  @IsOptional() @ValidateNested() @Type(() => Line) line?: Line;
}

function echo(path: string, rules: BodyRules) {
  @Controller(path)
  class Echo {
    @Post() post(@Body(rules as object) body: never) {
      return body;
    }
  }
  return Echo;
}

onBothEngines('strict', (serve) => {
  test('refuses unknown and hidden fields at any depth, on that parameter alone', async () => {
    const client = await serve({
      routes: [
        echo('/strict', { type: Owner, strict: true }),
        echo('/usual', { type: Owner }),
        echo('/list', { type: [Cat], strict: true }),
      ],
    });
    const json = {
      full_name: 'Ada',
      name: 'x',
      admin: true,
      cats: [{ lives: 1, kind: 'cat' }],
      pet: { kind: 'cat', lives: 1, x: 1 },
    };
    expect(failures(await client.post('/strict', { json })).sort()).toEqual(
      ['admin', 'cats.0.kind', 'name', 'pet.x'].map((name) => `body.${name}: unknown`),
    );
    expect((await client.post('/usual', { json })).status).toBe(201);
    expect((await client.post('/strict', { json: { full_name: 'Ada', pet: { kind: 'cat', lives: 1 } } })).status).toBe(
      201,
    );
    expect(failures(await client.post('/list', { json: [{ lives: 1, x: null }] }))).toEqual(['body.0.x: unknown']);
  });

  test('the answer stays small, however many and long the names are', async () => {
    const client = await serve({ routes: [echo('/', { type: Cat, strict: true })], limits: { errors: 5 } });
    const json = Object.fromEntries(Array.from({ length: 500 }, (_, index) => [String(index).padEnd(1000, 'x'), 1]));
    const response = await client.post('/', { json });
    expect(failures(response)).toHaveLength(5);
    expect(response.text.length).toBeLessThan(2000);
  });

  test('a form may have its uploads, and a query can be strict too', async () => {
    @Controller()
    class Forms {
      @Post() post(@Body({ strict: true }) _cat: Cat, @Upload('photo', { optional: true }) _photo?: UploadedFile) {}
      @Get() get(@Query({ strict: true }) _cat: Cat) {}
    }
    const client = await serve({ routes: [Forms] });
    const withFile = (name: string) => {
      const body = new FormData();
      body.set('lives', '9');
      body.set(name, new Blob(['x']), 'x.png');
      return client.post('/', { body });
    };
    expect((await client.post('/', { form: { lives: '9' } })).status).toBe(204);
    expect(failures(await client.post('/', { form: { lives: '9', x: '1' } }))).toEqual(['body.x: unknown']);
    expect((await withFile('photo')).status).toBe(204);
    expect(failures(await withFile('other'))).toEqual(['body.other: unknown']);
    expect(failures(await client.get('/?lives=1&x=1'))).toEqual(['query.x: unknown']);
  });
});

onBothEngines('groups', (serve) => {
  test('run their own rules and those without a group, and drop the fields of other groups', async () => {
    const client = await serve({
      routes: [
        ...['create', 'update', 'staff'].map((group) => echo(`/${group}`, { type: Account, groups: [group] })),
        echo('/all', { type: Account }),
        echo('/strict', { type: Account, groups: ['update'], strict: true }),
      ],
    });
    const post = (path: string, json: object) => client.post(path, { json });
    const json = { password: 'short', admin: true, notes: 'n' };
    expect(failures(await post('/create', json))).toEqual(['body.password: minLength']);
    expect(failures(await post('/all', json))).toEqual(['body.password: minLength']);
    expect(failures(await post('/create', { line: {} }))).toEqual(['body.password: required']);
    expect((await post('/update', json)).json()).toEqual({ password: 'short' });
    expect((await post('/staff', json)).json()).toEqual(json);
    expect(failures(await post('/update', { line: {}, name: 'a' }))).toEqual([
      'body.name: minLength',
      'body.line.id: required',
    ]);
    expect(failures(await post('/update', { password: 1 }))).toEqual(['body.password: isString']);
    expect(failures(await post('/strict', { admin: true }))).toEqual(['body.admin: unknown']);
  });
});

test('a group that no rule has is reported, unless the class has no groups to miss', async () => {
  class Order {
    @ValidateNested() @Type(() => Line) line!: Line;
  }
  const client = await serveApp({
    routes: [
      echo('/typo', { type: [Account], groups: ['craete', 'staff'] }),
      echo('/nested', { type: Order, groups: ['update'] }),
      echo('/none', { type: Cat, groups: ['create'] }),
    ],
  });
  expect(client.logged(LEVEL.warn).map(({ msg }) => msg)).toEqual([
    expect.stringContaining("Echo.post asks for the group 'craete', which no rule of Account has"),
  ]);
});

onBothEngines('a generic controller', (serve) => {
  test('takes its classes from `type`, or from an override', async () => {
    function crud<T>(type: new () => T) {
      class Crud {
        @Post() create(@Body({ type }) item: T) {
          return item;
        }
        @Get() find(@Query({ type }) filter: T) {
          return filter;
        }
      }
      return Crud;
    }
    class Kitten extends Cat {
      @IsInt() weeks!: number;
    }
    @Controller('/cats')
    class Cats extends crud(Cat) {}
    @Controller('/kittens')
    class Kittens extends crud(Cat) {
      @Get() override find(filter: Kitten) {
        return filter;
      }
    }
    const client = await serve({ routes: [Cats, Kittens] });
    expect((await client.get('/cats?lives=9&x=1')).json()).toEqual({ lives: 9 });
    expect(failures(await client.post('/cats', { json: {} }))).toEqual(['body.lives: required']);
    expect(failures(await client.get('/kittens?lives=9'))).toEqual(['query.weeks: required']);
  });
});

onBothEngines("a failure's rule", (serve) => {
  test('gives its arguments and context to an exception handler, and not to the client', async () => {
    class Signup {
      @MinLength(8, { context: { key: 'short' } }) password!: string;
      @IsNotEmpty({ context: { key: 'needed' } }) name!: string;
      @ArrayMaxSize(1) tags!: string[];
      @Schema(z.number().min(3)) age!: number;
    }
    @Controller()
    class Signups {
      @Post() post(@Query('n', { max: 5 }) _n: number, @Body() _signup: Signup) {}
    }
    let seen: InputFailure[] = [];
    const handler = (_: unknown, { errors }: RequestValidationError) => {
      seen = errors;
      return errors;
    };
    const client = await serve({ routes: [Signups], exceptionHandlers: [[RequestValidationError, handler]] });
    const response = await client.post('/?n=6', { json: { password: 'a', tags: ['a', 'b'], age: 1 } });
    expect(seen.map(({ type, args, context }) => [type, args, context])).toEqual([
      ['max', [5], undefined],
      ['arrayMaxSize', [1], undefined],
      ['minLength', [8], { key: 'short' }],
      ['required', [], { key: 'needed' }],
      ['too_small', undefined, expect.objectContaining({ minimum: 3 })],
    ]);
    expect(response.json<object[]>().map((failure) => Object.keys(failure))).toEqual(
      Array(5).fill(['loc', 'type', 'msg']),
    );
  });
});

test.each([
  [{ unchecked: true, strict: true }, 'has strict or groups, but is no DTO'],
  [{ type: [String], groups: ['a'] }, 'has strict or groups, but is no DTO'],
  [{ type: Cat, groups: 'create' }, 'must be a list of names'],
  [{ type: Cat, strict: 'no' }, 'must be true or false'],
])('%j stops the start', async (rules, message) => {
  expect((await startError({ routes: [echo('/', rules as BodyRules)] })).message).toContain(message);
});
