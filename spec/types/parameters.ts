// Compiled, never run: each line under @ts-expect-error must be refused, and every other accepted.
import { Body, Cookie, Header, Param, Query, Upload, UploadedFile } from 'flintwork';
import { z } from 'zod';

enum Order {
  New = 'new',
  Old = 'old',
}
class Dto {
  a = '';
}
class Other {
  b = 0;
}
const Search = z.object({ q: z.string() });

export class Accepted {
  plain(@Param('a') _a: number, @Header('b') _b: Date, @Cookie('c') _c: boolean, @Query('d') _d: bigint) {}
  optional(@Query('a', { default: 1, min: 0 }) _a: number, @Query('b', { optional: true, maxLength: 3 }) _b?: string) {}
  initial(@Query('a', { optional: true }) _a: number = 1) {}
  union(@Query('a', { optional: true, type: Number }) _a: number | undefined) {}
  lists(
    @Query('a', { type: [Number], default: [], min: 1 }) _a: number[],
    @Query('b', { type: [Date] }) _b: readonly Date[],
  ) {}
  enums(
    @Query('a', { enum: Order, default: Order.New }) _a: Order,
    @Query('b', { enum: ['x', 'y'], type: [String] }) _b: ('x' | 'y')[],
  ) {}
  bodies(
    @Body() _a: Dto,
    @Body({ type: [Dto] }) _b: Dto[],
    @Body({ unchecked: true }) _c: unknown,
    @Body({ optional: true }) _d?: Dto,
  ) {}
  schemas(@Body(Search) _a: z.infer<typeof Search>, @Query(Search) _b: { q: string }, @Query() _c: Dto) {}
  uploads(@Upload('a') _a: UploadedFile[], @Upload('b', { optional: true }) _b?: UploadedFile) {}
}

export class Refused {
  // @ts-expect-error optional without the rule
  a(@Query('q') _q?: string) {}
  // @ts-expect-error the rule without optional
  b(@Query('q', { optional: true }) _q: string) {}
  // @ts-expect-error a default of another type
  c(@Query('q', { default: 'x' }) _q: number) {}
  // @ts-expect-error min on a string
  d(@Header('q', { min: 1 }) _q: string) {}
  // @ts-expect-error pattern on a number
  e(@Param('q', { pattern: /x/ }) _q: number) {}
  // @ts-expect-error a list for one value
  f(@Query('q', { type: [Number] }) _q: number) {}
  // @ts-expect-error items of another type
  g(@Query('q', { type: [Number] }) _q: string[]) {}
  // @ts-expect-error an enum with more values
  h(@Cookie('q', { enum: ['x', 'y'] }) _q: 'x') {}
  // @ts-expect-error an object for one value
  i(@Query('q') _q: Dto) {}
  // @ts-expect-error a misspelt rule
  j(@Query('q', { default: 1, minimum: 1 }) _q: number) {}
  // @ts-expect-error an optional body without the rule
  k(@Body() _body?: Dto) {}
  // @ts-expect-error a list of another class
  l(@Body({ type: [Other] }) _body: Dto[]) {}
  // @ts-expect-error not the schema's output
  m(@Body(Search) _body: { q: number }) {}
  // @ts-expect-error no file
  n(@Upload('file') _file: string) {}
  // @ts-expect-error an optional file without the rule
  o(@Upload('file') _file?: UploadedFile) {}
}
