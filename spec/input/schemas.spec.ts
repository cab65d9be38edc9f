import { type } from 'arktype';
import { IsString } from 'class-validator';
import { Body, Controller, Get, Post, Query, Schema, type StandardSchema } from 'flintwork';
import * as v from 'valibot';
import { z } from 'zod';
import { onBothEngines } from '../support/serve';
import { failures, serveDto } from './support';

function takes(schema: StandardSchema) {
  @Controller()
  class Takes {
    @Post() post(@Body(schema) body: unknown) {
      return { body };
    }
    @Get() get(@Query(schema) query: unknown) {
      return query;
    }
  }
  return { routes: [Takes] };
}

onBothEngines('Standard Schemas', (serve) => {
  it.each<[string, StandardSchema]>([
    ['Zod', z.object({ items: z.array(z.object({ qty: z.number(), unit: z.enum(['kg']) })) })],
    ['Valibot', v.object({ items: v.array(v.object({ qty: v.number(), unit: v.picklist(['kg']) })) })],
    ['ArkType', type({ items: type({ qty: 'number', unit: "'kg'" }).array() })],
  ])('of %s check a body, and their messages echo no input', async (_, schema) => {
    const client = await serve(takes(schema));
    const body = { items: [{ qty: 1, unit: 'kg' }] };
    expect((await client.post('/', { json: body })).json()).toEqual({ body });
    const refused = await client.post('/', { json: { items: [{ qty: 'hunter2', unit: 'hunter2' }] } });
    expect(failures(refused).map((failure) => failure.split(':')[0])).toEqual([
      'body.items.0.qty',
      'body.items.0.unit',
    ]);
    expect(refused.text).not.toContain('hunter2');
  });

  it('get converted text where they have a JSON Schema', async () => {
    const schema = z.object({
      q: z.string(),
      page: z.number().default(1),
      open: z.boolean().optional(),
      ids: z.array(z.int()).optional(),
      at: z.coerce.date().optional(),
    });
    const client = await serve(takes(schema));
    expect((await client.get('/?q=7&page=&open=off&ids=3')).json()).toEqual({ q: '7', page: 1, open: false, ids: [3] });
    expect((await client.post('/', { form: { q: 'a', page: 2 } })).json()).toEqual({ body: { q: 'a', page: 2 } });
    expect(failures(await client.get('/?q=a&page=0x10'))).toEqual(['query.page: invalid_type']);
  });

  it('may be async, and decide whether the body is required', async () => {
    const schema = z.string().refine(async (name) => name !== 'root');
    const [required, optional] = [await serve(takes(schema)), await serve(takes(schema.default('guest')))];
    expect(failures(await required.post('/', { json: 'root' }))).toEqual(['body: custom']);
    expect(failures(await required.post('/'))).toEqual(['body: required']);
    expect((await optional.post('/')).json()).toEqual({ body: 'guest' });
  });

  it("check and replace a DTO's field", async () => {
    class Note {
      @IsString() text: string;
      @Schema(z.array(z.string().toUpperCase()).max(2).default([])) tags: string[];
      @Schema(
        z
          .number()
          .refine(async (n) => n > 0)
          .optional(),
      )
      rank?: number;
    }
    const { json, query, refusedJson } = await serveDto(serve, Note);
    expect(await json({ text: 'a' })).toEqual({ text: 'a', tags: [] });
    expect(await query('text=a&tags=b&rank=2')).toEqual({ text: 'a', tags: ['B'], rank: 2 });
    expect((await refusedJson({ tags: [1], rank: 0 })).sort()).toEqual([
      'body.rank: custom',
      'body.tags.0: invalid_type',
      'body.text: required',
    ]);
  });
});
