import { Transform, Type } from 'class-transformer';
import { Allow, IsArray, IsDecimal, IsEnum, IsHexColor, IsIn, IsInt, IsObject, ValidateNested } from 'class-validator';
import { Body, Controller, Describe, Get, PartialType, Post, Query, Schema } from 'flintwork';
import { z } from 'zod';
import { makeApp } from '../support/serve';
import { expectValid } from './support';

enum Rank {
  Low,
  High = 5,
}

class Decimal {
  toJSON() {
    return '1.50';
  }
}

class Seat {
  @IsInt() row: number;
}

const STARTED = Date.now();
const POINT = { type: 'array', items: { type: 'number' }, minItems: 2 };

class Ticket {
  @IsDecimal() price: Decimal;
  @IsHexColor() colour: unknown;
  @IsEnum(Rank) rank: Rank;
  @Schema(z.enum(Rank)) level: Rank;
  @IsArray({ each: true }) @ValidateNested({ each: true }) @Type(() => Seat) seats: Seat[][];
  @Describe({ schema: POINT, description: 'Where' }) @IsObject() point: object;
}

class Defaults {
  @Allow() now = Date.now();
  @Allow() started = STARTED;
  @Allow() seconds = Math.floor(Date.now() / 1000);
  @Allow() year = new Date().getFullYear();
  @Allow() today = new Date().toISOString().slice(0, 10);
  @Allow() range = { from: new Date().toDateString() };
  @Schema(z.number().default(() => Date.now())) stamp: number;
  @Describe({ schema: { default: undefined } }) @Allow() month = new Date().getMonth();
  @Allow() limit = 20;
  @Allow() timeout = 30_000;
  @Allow() charset = 'utf-8';
  @IsIn(['2024-01', '2025-01']) version = '2024-01';
  @Describe({ schema: { default: 1999 } }) @IsInt() since = 1999;
}

class Filter {
  @Transform(({ value }) => JSON.parse(value)) @ValidateNested() @Type(() => Seat) seat: Seat;
  @Describe({ schema: { type: 'string' }, description: 'Any' }) @Allow() free: unknown;
}

@Controller()
class Routes {
  @Post('/tickets', { returns: PartialType(Ticket) }) add(@Body() _ticket: Ticket) {}
  @Post('/defaults') defaults(@Body() _defaults: Defaults) {}
  @Get('/filter') filter(@Query() _filter: Filter) {}
  @Get('/values') values(
    @Query('rank', { enum: Rank }) _rank: Rank,
    @Query('since', { default: Date.now() }) _since: number,
  ) {}
}

const documented = () => makeApp({ routes: [Routes] }).openapi();
const propertiesOf = async (name: string) =>
  ((await documented()).components.schemas[name] as { properties: Record<string, object> }).properties;
const SEAT = { $ref: '#/components/schemas/Seat' };
const RANK = { type: 'number', enum: [0, 5], 'x-enum-varnames': ['Low', 'High'] };

it.each([
  ['price', { type: 'string' }],
  ['colour', { type: 'string' }],
  ['rank', RANK],
  ['level', RANK],
  ['seats', { type: 'array', items: { type: 'array', items: SEAT } }],
  ['point', { ...POINT, description: 'Where' }],
])('describes %s in a request, and in a derived answer', async (name, schema) => {
  expect((await propertiesOf('Ticket'))[name]).toEqual(schema);
  expect((await propertiesOf('PartialTicket'))[name]).toEqual(schema);
});

it('publishes no time as a default', async () => {
  const defaults = Object.entries(await propertiesOf('Defaults')).flatMap(([name, schema]) =>
    'default' in schema ? [[name, schema.default]] : [],
  );
  const constants = { limit: 20, timeout: 30_000, charset: 'utf-8', version: '2024-01', since: 1999 };
  expect(Object.fromEntries(defaults)).toEqual(constants);
});

it('describes parameters as they are read', async () => {
  const document = await documented();
  expect(document.paths['/filter']!.get!.parameters).toEqual([
    { name: 'seat', in: 'query', required: true, content: { 'application/json': { schema: SEAT } } },
    { name: 'free', in: 'query', required: false, description: 'Any', schema: { type: 'string' } },
  ]);
  expect(document.paths['/values']!.get!.parameters).toEqual([
    { name: 'rank', in: 'query', required: true, schema: RANK },
    { name: 'since', in: 'query', required: false, schema: { type: 'number' } },
  ]);
  expectValid(document);
});

it.each(['string', z.string()])('refuses a schema that is no JSON Schema (%#)', (schema) => {
  expect(() => Describe({ schema: schema as never })).toThrow('@Describe: schema must be a JSON Schema');
});
