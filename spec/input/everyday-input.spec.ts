import { Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import { Body, Controller, Get, Post, Query, Upload, UploadedFile } from 'flintwork';
import { z } from 'zod';
import { onBothEngines } from '../support/serve';
import { failures, serveDto } from './support';

class Address {
  @cv.IsString() city!: string;
}

class Profile {
  @cv.IsOptional() @cv.IsEmail() email?: string;
  @cv.IsOptional() @cv.IsString() bio?: string;
  @cv.IsOptional() @cv.IsNotEmpty() nick?: string;
  @cv.IsOptional() @cv.IsBoolean() news?: boolean;
  @cv.IsOptional() @cv.ValidateNested() home?: Address;
  @cv.IsOptional() @cv.ArrayMaxSize(2) @Type(() => Address) others?: Address[];
}

const ProfileSchema = z.object({
  email: z.email().optional(),
  news: z.boolean(),
  home: z.object({ city: z.string() }),
});

@Controller()
class Forms {
  @Post('/dto') async dto(@Body() profile: Profile, @Upload('photos', { optional: true }) photos?: UploadedFile[]) {
    return { ...profile, photos: photos?.map(({ filename }) => filename) };
  }
  @Post('/schema') schema(@Body(ProfileSchema) profile: z.infer<typeof ProfileSchema>) {
    return profile;
  }
  @Get() list(
    @Query('ids', { type: [Number], default: [] }) ids: number[],
    @Query('on', { optional: true }) on?: boolean,
  ) {
    return { ids, on };
  }
}

const jsonBlob = (text: string) => new Blob([text], { type: 'application/json' });

async function multipart(...parts: [string, string | Blob][]) {
  const form = new FormData();
  for (const [name, value] of parts) form.append(name, value);
  const encoded = new Response(form);
  return {
    headers: { 'content-type': encoded.headers.get('content-type')! },
    body: Buffer.from(await encoded.arrayBuffer()),
  };
}

onBothEngines('everyday input', (serve) => {
  it('refuses a list that is too long without building its items', async () => {
    const built = jest.fn();
    class Row {
      @Transform(built) n?: number;
    }
    class Table {
      @cv.ArrayMaxSize(2) @Type(() => Row) rows!: Row[];
    }
    const { refusedJson } = await serveDto(serve, Table);
    expect(await refusedJson({ rows: [{ n: 1 }, { n: 2 }, { n: 3 }] })).toEqual(['body.rows: arrayMaxSize']);
    expect(built).not.toHaveBeenCalled();
  });

  it("refuses a huge list that is over a schema's maximum before the schema sees it", async () => {
    const Table = z.object({ rows: z.array(z.object({ a: z.string() })).max(10) });
    @Controller()
    class Tables {
      @Post() create(@Body(Table) _table: z.infer<typeof Table>) {}
    }
    const client = await serve({ routes: [Tables] });
    const json = { rows: Array.from({ length: 50_000 }, () => ({})) };
    expect(failures(await client.post('/', { json }))).toEqual(['body.rows: maxItems']);
  });

  it('leaves out absent fields, and keeps private members and bound functions working', async () => {
    class Secretive {
      #secret = 7;
      @cv.IsOptional() note?: string;
      reveal() {
        return this.#secret;
      }
    }
    class Bound {
      @cv.IsOptional() note?: string;
      read = () => this.note;
    }
    const secretive = await (await serveDto(serve, Secretive)).json({});
    expect([secretive!.reveal(), Object.keys(secretive!)]).toEqual([7, []]);
    const bound = await (await serveDto(serve, Bound)).json({});
    bound!.note = 'later';
    expect(bound!.read()).toBe('later');
    const profile = await (await serveDto(serve, Profile)).json({ news: true, bio: 'a' });
    expect([profile instanceof Profile, Object.keys(profile!)]).toEqual([true, ['bio', 'news']]);
  });

  it('asks an async validator only about a value that passed the other rules', async () => {
    const asked: unknown[] = [];
    @cv.ValidatorConstraint()
    class Exists {
      async validate(value: unknown) {
        asked.push(value);
        return false;
      }
    }
    const undeclared = cv.ValidateBy({ name: 'db', validator: { validate: () => Promise.reject(new Error('db')) } });
    class Link {
      @cv.Validate(Exists) @cv.IsUUID() id!: string;
      @cv.IsOptional() @undeclared @cv.IsUUID() other?: string;
    }
    const { refusedJson } = await serveDto(serve, Link);
    expect(await refusedJson({ id: 'x', other: 'x' })).toEqual(['body.id: isUuid', 'body.other: isUuid']);
    expect(await refusedJson({})).toEqual(['body.id: required']);
    expect(await refusedJson({ id: 5 })).toEqual(['body.id: isUuid']);
    const id = crypto.randomUUID();
    expect(await refusedJson({ id })).toEqual(['body.id: Exists']);
    expect(asked).toEqual([id]);
  });

  it('reads indexed names as a list, in a query and among files', async () => {
    const client = await serve({ routes: [Forms] });
    expect((await client.get('/?ids[10]=3&ids%5B0%5D=1&ids[2]=2&on=0&on=1')).json()).toEqual({
      ids: [1, 2, 3],
      on: true,
    });
    expect(failures(await client.get('/?ids[a]=1&on[0]=1'))).toEqual(['query.ids: array', 'query.on: repeated']);
    const files = await multipart(['photos[1]', new File(['b'], 'b')], ['photos[0]', new File(['a'], 'a')]);
    expect((await client.post('/dto', files)).json()).toEqual({ photos: ['a', 'b'] });
  });

  it.each([
    ['text', (text: string) => text],
    ['a Blob', jsonBlob],
  ])('takes a nested value as JSON in %s', async (_, wrap) => {
    const client = await serve({ routes: [Forms] });
    const post = async (path: string, ...parts: [string, string | Blob][]) =>
      client.post(path, await multipart(...parts));
    const home = { city: 'Oslo' };
    const sent = wrap(JSON.stringify(home));
    expect((await post('/dto', ['home', sent], ['others', sent], ['others', sent])).json()).toEqual({
      home,
      others: [home, home],
    });
    expect((await post('/dto', ['others', wrap(JSON.stringify([home]))])).json()).toEqual({ others: [home] });
    expect(failures(await post('/dto', ['home', wrap('{"city":')]))).toEqual(['body.home: json']);
    expect(failures(await post('/dto', ['home', new Blob(['a'])]))).toEqual(['body.home: file']);
    const ordinary = await post('/schema', ['home', sent], ['email', ''], ['news', '0'], ['news', '1']);
    expect(ordinary.json()).toEqual({ home, news: true });
  });

  it('ignores blank lines after a form that was posted from a file', async () => {
    const client = await serve({ routes: [Forms] });
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    expect((await client.post('/dto', { headers, body: 'bio=a+\r\n \r\n\n' })).json()).toEqual({ bio: 'a ' });
  });

  it('counts long field names against the body limit', async () => {
    const client = await serve({ routes: [Forms], limits: { body: 1000 } });
    expect((await client.post('/dto', await multipart(['a'.repeat(2000), '']))).status).toBe(413);
  });

  it('takes blank optional fields, and a checkbox after its hidden field', async () => {
    const { query, refusedQuery, refusedJson } = await serveDto(serve, Profile);
    expect(await query('email=&bio=&news=0&news=on')).toEqual({ bio: '', news: true });
    expect(await refusedQuery('nick=&news=1&news=0')).toEqual(['query.news: repeated', 'query.nick: isNotEmpty']);
    expect(await refusedJson({ email: '' })).toEqual(['body.email: isEmail']);
  });

  it("checks a body by an override's narrower DTO", async () => {
    class Street extends Address {
      @cv.IsString() street!: string;
    }
    class Base {
      @Post() create(@Body() address: Address) {
        return address;
      }
    }
    @Controller()
    class Streets extends Base {
      @Post() override create(address: Street) {
        return address;
      }
    }
    const client = await serve({ routes: [Streets] });
    const json = { city: 'Oslo', street: 'Storgata' };
    expect((await client.post('/', { json })).json()).toEqual(json);
  });

  it('lets @IsDefined override an inherited @IsOptional, and converts for a bare @Type', async () => {
    class Priced extends Profile {
      @cv.IsDefined() override bio?: string = undefined;
      @Type() @cv.IsInt() price!: number;
    }
    const { json, refusedJson } = await serveDto(serve, Priced);
    expect(await refusedJson({ price: 1 })).toEqual(['body.bio: required']);
    expect(await json({ bio: 'a', price: '100' })).toEqual({ bio: 'a', price: 100 });
  });
});
