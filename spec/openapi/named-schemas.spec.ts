import { type } from 'arktype';
import { Body, Controller, Get, Post, Query, Schema } from 'flintwork';
import { z } from 'zod';
import { failures } from '../input/support';
import { makeApp, onBothEngines } from '../support/serve';
import { expectValid } from './support';

const Count = z.number().meta({ id: 'Count' });
const Paging = z.object({ n: Count, sizes: z.array(Count).optional() }).meta({ id: 'Paging' });
const Folder = z
  .object({
    get folders() {
      return z.array(Folder);
    },
  })
  .meta({ id: 'Folder' });
const Report = z.object({ paging: Paging.describe('Where it starts'), root: Folder }).meta({ id: 'Report' });
const Search = z.discriminatedUnion('by', [
  z.object({ by: z.literal('id'), value: z.number(), exact: z.boolean() }).meta({ id: 'ById' }),
  z.object({ by: z.literal('name'), value: z.string() }),
]);
const Payment = z.object({ at: z.date(), cents: z.coerce.bigint(), ids: z.array(z.bigint()).optional() });
const Prepared = z.object({ at: z.preprocess((text: string) => new Date(text.trim()), z.date()) });

class Holder {
  @Schema(Count) count: number;
  @Schema(Paging) paging: object;
}

@Controller()
class Routes {
  @Get('/paging') paging(@Query(Paging) query: object) {
    return query;
  }
  @Get('/both') both(@Query(Paging.and(z.object({ on: z.boolean() }))) query: object) {
    return query;
  }
  @Get('/search') search(@Query(Search) query: object) {
    return query;
  }
  @Get('/holder') holder(@Query() query: Holder) {
    return query;
  }
  @Post('/paging') form(@Body(Paging) body: object) {
    return body;
  }
  @Post('/reports', { returns: Report }) report(@Body(Report) body: object) {
    return body;
  }
  @Post('/other') other(@Body(z.object({ other: z.string() }).meta({ id: 'Folder' })) _body: object) {}
  @Post('/payments', { returns: Payment }) pay(@Body(Payment) body: object) {
    return body;
  }
  @Post('/ark') ark(@Body(type({ at: 'Date', cents: 'bigint', ids: 'bigint[]' })) body: object) {
    return body;
  }
  @Post('/prepared') prepared(@Body(Prepared) body: object) {
    return body;
  }
}

const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const documented = () => makeApp({ routes: [Routes] }).openapi();

onBothEngines('input for a schema', (serve) => {
  it.each([
    ['/paging?n=2&sizes=3', { n: 2, sizes: [3] }],
    ['/both?n=2&on=yes', { n: 2, on: true }],
    ['/holder?count=1&paging[n]=2', { count: 1, paging: { n: 2 } }],
    ['/search?by=id&value=7&exact=1', { by: 'id', value: 7, exact: true }],
    ['/search?by=name&value=7', { by: 'name', value: '7' }],
  ])('converts the text of %s', async (url, expected) => {
    const client = await serve({ routes: [Routes] });
    expect((await client.get(url)).json()).toEqual(expected);
  });

  it('takes dates and bigints as the strings that are documented', async () => {
    const client = await serve({ routes: [Routes] });
    const json = { at: '2030-01-31T00:00:00.000Z', cents: '9007199254740993', ids: ['1'] };
    const post = (changes: object) => client.post('/payments', { json: { ...json, ...changes } });
    expect((await post({})).json()).toEqual(json);
    expect((await client.post('/ark', { json })).json()).toEqual(json);
    expect((await post({ cents: 1234567890123456800 })).json()).toMatchObject({ cents: '1234567890123456800' });
    expect(failures(await post({ at: '2030-02-31' }))).toEqual(['body.at: invalid_type']);
    expect((await client.post('/prepared', { json })).json()).toEqual({ at: json.at });
  });
});

describe('the document of a schema', () => {
  it('has each named schema once, under its own name', async () => {
    const document = await documented();
    const { schemas } = document.components;
    expect(Object.keys(schemas).sort().join(' ')).toBe(
      'Count Folder Folder2 FolderOutput Paging PagingOutput Report ReportOutput RequestValidationError',
    );
    expect(schemas.Folder).toMatchObject({ properties: { folders: { items: ref('Folder') } } });
    expect(schemas.Report).toMatchObject({
      properties: { paging: { allOf: [ref('Paging')], description: 'Where it starts' }, root: ref('Folder') },
    });
    expect(JSON.stringify(document)).not.toContain('$defs');
    expectValid(document);
  });

  it('lists the fields of a named query, a union and an intersection', async () => {
    const { paths } = await documented();
    const parameters = (path: string) => paths[path]!.get!.parameters;
    const query = (name: string, required: boolean, schema: object) => ({ name, in: 'query', required, schema });
    const paging = [query('n', true, ref('Count')), query('sizes', false, { type: 'array', items: ref('Count') })];
    expect(parameters('/paging')).toEqual(paging);
    expect(parameters('/both')).toEqual([...paging, query('on', true, { type: 'boolean' })]);
    expect(parameters('/search')).toEqual([
      query('by', true, { anyOf: ['id', 'name'].map((name) => ({ type: 'string', const: name })) }),
      query('value', true, { anyOf: [{ type: 'number' }, { type: 'string' }] }),
      query('exact', false, { type: 'boolean' }),
    ]);
    expect(parameters('/holder')).toEqual([
      query('count', true, ref('Count')),
      { ...query('paging', true, ref('Paging')), style: 'deepObject', explode: true },
    ]);
  });

  it('shows dates and bigints as strings', async () => {
    const properties = { at: { type: 'string', format: 'date-time' }, cents: { type: 'string' } };
    const content = { 'application/json': { schema: { properties } } };
    const { paths } = await documented();
    expect(paths['/payments']!.post).toMatchObject({ requestBody: { content }, responses: { 201: { content } } });
  });
});
