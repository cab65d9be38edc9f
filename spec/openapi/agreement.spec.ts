import { Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { App, Body, Controller, Nullable, Omittable, Post } from 'flintwork';
import { Checkers } from '../../lib/input/dto/checker';
import { Failures } from '../../lib/input/failures';
import { schemaChecker } from './support';

type Rule = (options?: cv.ValidationOptions) => PropertyDecorator;

const ANY_TYPE: Rule[] = [
  cv.IsDefined,
  cv.IsNotEmpty,
  cv.Allow,
  () => cv.IsOptional(),
  Nullable,
  Omittable,
  (o) => cv.NotEquals('a', o),
  (o) => cv.IsNotIn([2, true], o),
];
const KINDS: Record<string, { type: unknown; rules: Rule[]; values: unknown[] }> = {
  string: {
    type: String,
    rules: [
      cv.IsString,
      (o) => cv.Length(1, 3, o),
      (o) => cv.MinLength(2, o),
      (o) => cv.Matches(/^a/, o),
      (o) => cv.Contains('.', o),
      (o) => cv.IsIn(['a', 'ab'], o),
      (o) => cv.IsEmail({}, o),
      (o) => cv.IsUUID(4, o),
    ],
    values: ['', 'a', 'ab', 'a.😀', 'abcd', 'a@example.com', '3b241101-e2bb-4255-8caf-4136c566a962'],
  },
  number: {
    type: Number,
    rules: [
      cv.IsInt,
      cv.IsPositive,
      (o) => cv.IsNumber({}, o),
      (o) => cv.Min(2, o),
      (o) => cv.Max(4, o),
      (o) => cv.IsEnum({ A: 2, 2: 'A', B: 5, 5: 'B' }, o),
    ],
    values: [-1, 0, 2, 2.5, 4, 5],
  },
  boolean: { type: Boolean, rules: [cv.IsBoolean, (o) => cv.Equals(true, o)], values: [true, false] },
  date: { type: Date, rules: [cv.IsDate], values: ['2030-01-31T09:00:00Z', '2030-02-31T09:00:00Z'] },
};
const LIST: Rule[] = [cv.IsArray, cv.ArrayNotEmpty, () => cv.ArrayMaxSize(1), () => cv.IsOptional()];

interface Built {
  Dto: new () => object;
  inputs: fc.Arbitrary<object>;
}

const stray = fc.constantFrom<unknown>(undefined, null, 'a', 2, true, [], {});
const mostly = (arbitrary: fc.Arbitrary<unknown>) => fc.oneof({ weight: 5, arbitrary }, stray);

/** A field's decorators, its declared type and values to try. */
function fields(depth: number) {
  const scalar = fc.constantFrom(...Object.values(KINDS)).chain(({ type, rules, values }) =>
    fc
      .record({
        own: fc.subarray(rules, { minLength: 1, maxLength: Math.min(2, rules.length) }),
        common: fc.subarray(ANY_TYPE, { maxLength: 1 }),
      })
      .map(({ own, common }) => ({
        type,
        rules: [...own, ...common],
        values: fc.constantFrom(...values),
      })),
  );
  const nested = () =>
    dtos(depth - 1).map(({ Dto, inputs }) => ({
      type: Dto as unknown,
      rules: [cv.ValidateNested, () => Type(() => Dto)] as Rule[],
      values: inputs as fc.Arbitrary<unknown>,
    }));
  return fc
    .tuple(depth > 0 ? fc.oneof(scalar, nested()) : scalar, fc.option(fc.subarray(LIST, { maxLength: 2 }), { freq: 2 }))
    .map(([{ type, rules, values }, listRules]) => ({
      type: listRules ? Array : type,
      decorators: [
        ...rules.map((rule) => rule({ each: Boolean(listRules) })),
        ...(listRules ?? []).map((rule) => rule()),
      ],
      values: mostly(listRules ? fc.array(mostly(values), { maxLength: 2 }) : values),
    }));
}

function dtos(depth: number): fc.Arbitrary<Built> {
  return fc.array(fields(depth), { minLength: 1, maxLength: 2 }).map((all) => {
    class Dto {}
    all.forEach(({ type, decorators }, index) => {
      Reflect.defineMetadata('design:type', type, Dto.prototype, `f${index}`);
      for (const decorate of decorators) decorate(Dto.prototype, `f${index}`);
    });
    return { Dto, inputs: fc.record(Object.fromEntries(all.map(({ values }, index) => [`f${index}`, values]))) };
  });
}

it('schema and checker agree on generated bodies', async () => {
  const seen = { true: 0, false: 0 };
  await fc.assert(
    fc.asyncProperty(fc.noShrink(dtos(2)), fc.integer(), async ({ Dto, inputs }, seed) => {
      @Controller()
      class Takes {
        @Post() post(@Body({ type: Dto }) _body: unknown) {}
      }
      const document = await new App({ routes: [Takes] }).openapi();
      const fitsSchema = schemaChecker(document)('/paths/~1/post/requestBody/content/application~1json/schema');
      const check = new Checkers().compile(Dto);
      for (const text of fc.sample(inputs, { seed, numRuns: 30 }).map((input) => JSON.stringify(input))) {
        const failures = new Failures(Infinity);
        check(JSON.parse(text), 'json', [], failures);
        const accepted = failures.list.length === 0;
        if (fitsSchema(JSON.parse(text)) !== accepted)
          throw new Error(`${text}: ${JSON.stringify([failures.list, document.components.schemas])}`);
        seen[`${accepted}`]++;
      }
    }),
    { seed: 5, numRuns: 200 },
  );
  expect(Math.min(seen.true, seen.false)).toBeGreaterThan(500);
}, 60_000);
