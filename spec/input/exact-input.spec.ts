import { Transform, Type } from 'class-transformer';
import { Allow, IsArray, IsInt, IsNumber, IsOptional, Min, ValidateNested } from 'class-validator';
import { Body, Controller, IntersectionType, OmitType, PartialType, PickType, Post } from 'flintwork';
import { z } from 'zod';
import { onBothEngines } from '../support/serve';
import { failures, serveDto } from './support';

class Item {
  @Transform(({ value }) => value * 100) @IsInt() price: number;
}

class Seat {
  @IsInt() @Min(1) row: number;
}

class Hall {
  @IsArray({ each: true }) @ValidateNested({ each: true }) @Type(() => Seat) seats: Seat[][];
  @IsOptional() @IsArray({ each: true }) @Type(() => Date) days?: Date[][];
}

const parsed = Transform(({ value }) => JSON.parse(value));

class Filter {
  @IsOptional() @parsed @ValidateNested() @Type(() => Seat) seat?: Seat;
  @IsOptional() @parsed @ValidateNested({ each: true }) @Type(() => Seat) seats?: Seat[];
  @IsOptional() @Transform(({ value }) => value) @ValidateNested() @Type(() => Seat) kept?: Seat;
  @IsOptional()
  @Transform(({ value }) => (typeof value === 'string' ? JSON.parse(value) : { ...value }))
  @ValidateNested()
  @Type(() => Seat)
  copied?: Seat;
}

class Load {
  @IsNumber() kg: number;
  @Allow() extra?: unknown;
  @IsOptional() @ValidateNested() seat?: Seat;
  @IsOptional() @Transform(({ obj }) => String(obj.legacy)) code?: string;
}

@Controller()
class Loads {
  @Post('/dto') dto(@Body() load: Load) {
    return load;
  }
  @Post('/zod') zod(@Body(z.object({ kg: z.number(), extra: z.unknown().optional() })) load: object) {
    return load;
  }
}

const HUGE = '9007199254740993';

onBothEngines('exact input', (serve) => {
  it.each([
    IntersectionType(PartialType(Item), PickType(Item, ['price'])),
    IntersectionType(Item, PartialType(OmitType(Item, []))),
  ])('runs a transform once in %p', async (type) => {
    expect(await (await serveDto(serve, type)).json({ price: 5 })).toEqual({ price: 500 });
  });

  it('validates a list of lists at each depth', async () => {
    const { json, query, refusedJson } = await serveDto(serve, Hall);
    const hall = await json({ seats: [[{ row: 1, other: 1 }], []], days: [['2030-01-31']] });
    expect(hall).toEqual({ seats: [[{ row: 1 }], []], days: [[new Date('2030-01-31')]] });
    expect(hall!.seats[0]![0]).toBeInstanceOf(Seat);
    expect(await query('seats[0][0][row]=2')).toEqual({ seats: [[{ row: 2 }]] });
    expect(await refusedJson({ seats: [[], [{ row: 0 }]] })).toEqual(['body.seats.1.0.row: min']);
    expect(await refusedJson({ seats: [{ row: 1 }, null] })).toEqual([
      'body.seats.0: isArray',
      'body.seats.1: isArray',
    ]);
    expect(await refusedJson({ seats: [[[{ row: 1 }]]] })).toEqual(['body.seats.0.0: object']);
    expect(await refusedJson({ seats: [[null]] })).toEqual(['body.seats.0.0: object']);
  });

  it.each([
    ['seat={"row":0}', 'query.seat.row: min'],
    ['seat={"row":"x"}', 'query.seat.row: number'],
    ['seats=[{"row":"x"}]', 'query.seats.0.row: number'],
    ['seat[row]=x', 'query.seat.row: number'],
    ['copied[row]=x', 'query.copied.row: number'],
    ['kept={"row":0}', 'query.kept.row: min'],
  ])('lists the failure in %s once', async (query, failure) => {
    expect(await (await serveDto(serve, Filter)).refusedQuery(query)).toEqual([failure]);
  });

  it('takes a large number that keeps its digits', async () => {
    const { json, query } = await serveDto(serve, Load);
    for (const kg of [1e20, -1e20, 2 ** 53, 2 ** 64]) {
      expect(await json({ kg })).toEqual({ kg });
      expect(await query(`kg=${kg}`)).toEqual({ kg });
    }
  });

  it('refuses a number that would lose digits only where it is used', async () => {
    const client = await serve({ routes: [Loads] });
    const post = (path: string, body: string) =>
      client.post(path, { body, headers: { 'content-type': 'application/json' } });
    for (const path of ['/dto', '/zod']) {
      for (const dropped of [HUGE, `-${HUGE}`, `[{"id":${HUGE}}]`, '1e999'])
        expect((await post(path, `{"id":${dropped},"kg":1}`)).json()).toEqual({ kg: 1 });
      for (const body of [HUGE, `{"kg":${HUGE}}`, `{"kg":1,"extra":{"ids":[-${HUGE}]}}`])
        expect(failures(await post(path, body))).toEqual(['body: number']);
      expect(failures(await post(path, `{${HUGE}:1}`))).toEqual(['body: json']);
    }
    expect((await post('/dto', `{"kg":1,"seat":{"row":1,"id":${HUGE}}}`)).json()).toEqual({ kg: 1, seat: { row: 1 } });
    expect(failures(await post('/dto', `{"kg":1,"code":"","legacy":${HUGE}}`))).toEqual(['body: number']);
  });
});
