import { Expose, plainToInstance, Transform, Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { Checkers } from '../../lib/input/dto/checker';
import { Failures } from '../../lib/input/failures';

type Rule = (options?: cv.ValidationOptions) => PropertyDecorator;

const isEven = (value: unknown) => typeof value === 'number' && value % 2 === 0;
const RULES: Record<string, Rule> = {
  ...{
    string: cv.IsString,
    int: cv.IsInt,
    boolean: cv.IsBoolean,
    notEmpty: cv.IsNotEmpty,
    defined: cv.IsDefined,
    object: cv.IsObject,
  },
  ...{
    array: cv.IsArray,
    filled: cv.ArrayNotEmpty,
    optional: () => cv.IsOptional(),
    allow: cv.Allow,
    positive: cv.IsPositive,
  },
  unique: (options) => cv.ArrayUnique(options),
  uniqueType: (options) => cv.ArrayUnique((item) => typeof item, options),
  min: (options) => cv.Min(2, options),
  length: (options) => cv.Length(1, 3, options),
  email: (options) => cv.IsEmail({}, options),
  in: (options) => cv.IsIn(['a', 1, null], options),
  matches: (options) => cv.Matches(/^a/, options),
  even: (options) => cv.ValidateBy({ name: 'even', validator: { validate: isEven } }, options),
  later: (options) =>
    cv.ValidateBy({ name: 'later', async: true, validator: { validate: async (value) => value !== 'a' } }, options),
  ifFirst: () => cv.ValidateIf((object) => Boolean(object.f0)),
  unlessTwo: (options) => cv.IsString({ ...options, validateIf: (_, value) => value !== 2 }),
  trim: () => Transform(({ value }) => (typeof value === 'string' ? value.trim() : value)),
};

interface FieldSpec {
  rules: string[];
  each: boolean;
  renamed: boolean;
  inherited: boolean;
  nested?: FieldSpec[];
}

const { fields } = fc.letrec<{ fields: FieldSpec[]; field: FieldSpec }>((tie) => ({
  fields: fc.array(tie('field'), { minLength: 1, maxLength: 3 }),
  field: fc.record({
    rules: fc.uniqueArray(fc.constantFrom(...Object.keys(RULES)), { maxLength: 2 }),
    each: fc.boolean(),
    renamed: fc.boolean(),
    inherited: fc.boolean(),
    nested: fc.option(tie('fields'), { nil: undefined, freq: 2, maxDepth: 2, depthIdentifier: 'dto' }),
  }),
}));

const nameOf = (field: FieldSpec, index: number) => (field.renamed ? `outside${index}` : `f${index}`);

function classOf(specs: FieldSpec[]) {
  class Parent {}
  class Dto extends Parent {}
  specs.forEach((field, index) => {
    const { each, nested } = field;
    const type = nested && classOf(nested);
    const rules = nested ? field.rules.filter((name) => /^(optional|ifFirst|defined)$/.test(name)) : field.rules;
    const decorators = [
      cv.Allow(),
      ...rules.map((name) => RULES[name]({ each })),
      ...(type ? [cv.ValidateNested({ each }), Type(() => type)] : []),
      ...(field.renamed ? [Expose({ name: nameOf(field, index) })] : []),
    ];
    for (const decorate of decorators) decorate((field.inherited ? Parent : Dto).prototype, `f${index}`);
  });
  return Dto;
}

const plain = fc.constantFrom<unknown>(
  'a',
  ' a ',
  '',
  'abcd',
  'a@example.com',
  0,
  1,
  2,
  4,
  2.5,
  -1,
  true,
  null,
  [],
  ['a'],
  ['a', 'a'],
  ['a', 'b'],
  [1, 'b'],
  { a: 1 },
);

/** Steers clear of the libraries' holes, which have their own specs: nested values have the right outer shape. */
function inputFor(specs: FieldSpec[]): fc.Arbitrary<object> {
  const members = specs.map((field, index) => {
    const one = field.nested
      ? fc.oneof({ weight: 8, arbitrary: inputFor(field.nested) }, fc.constantFrom(null, 'a', 1))
      : plain;
    const value = field.each ? fc.array(one, { maxLength: 2 }) : one;
    const mayLack = !field.nested || field.rules.includes('optional');
    return [nameOf(field, index), mayLack ? fc.option(value, { nil: undefined }) : value] as const;
  });
  return fc.record({ ...Object.fromEntries(members), unknown: plain });
}

const failedPaths = (errors: cv.ValidationError[], above = ''): string[] =>
  errors.flatMap(({ property, constraints, children }) => [
    ...(constraints ? [`${above}${property}`] : []),
    ...failedPaths(children ?? [], `${above}${property}.`),
  ]);

it('compiled checks give the verdicts and the values that the libraries give', async () => {
  const seen = { accepted: 0, refused: 0 };
  const cases = fields.chain((specs) =>
    fc.tuple(fc.constant(specs), fc.array(inputFor(specs), { minLength: 8, maxLength: 8 })),
  );
  await fc.assert(
    fc.asyncProperty(cases, async ([specs, inputs]) => {
      const Dto = classOf(specs);
      const check = new Checkers().compile(Dto);
      for (const input of inputs.map((each) => JSON.stringify(each))) {
        const theirs = plainToInstance(Dto, JSON.parse(input));
        const theirPaths = failedPaths(await cv.validate(theirs, { whitelist: true }));
        const failures = new Failures(Infinity);
        const ours = check(JSON.parse(input), 'json', [], failures);
        await failures.settled();

        // A value that is no object cannot become an instance, so we refuse it even where @ValidateIf is false.
        if (theirPaths.length === 0 && failures.list.length > 0 && JSON.stringify(specs).includes('ifFirst')) {
          expect(new Set(failures.list.map(({ type }) => type))).toEqual(new Set(['object']));
          continue;
        }
        expect(failures.list.length === 0).toBe(theirPaths.length === 0);
        if (theirPaths.length === 0 && !JSON.stringify(specs).includes('ifFirst')) expect(ours).toEqual(theirs);
        seen[theirPaths.length === 0 ? 'accepted' : 'refused']++;
      }
    }),
    { seed: 20_301, numRuns: 400 },
  );
  expect(Math.min(seen.accepted, seen.refused)).toBeGreaterThan(500);
}, 60_000);
