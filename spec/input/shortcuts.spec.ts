import {
  IsEmail,
  isEmail,
  Length,
  length,
  MaxLength,
  maxLength,
  MinLength,
  minLength,
  ValidateBy,
} from 'class-validator';
import fc from 'fast-check';
import { validationOf } from '../../lib/input/dto/validator-metadata';

const MANY = { seed: 1219, numRuns: 5000 };

/** The verdict that a request's check gets for the rule, and a count of the calls that reached the library. */
function ruleOf(decorator: PropertyDecorator) {
  class Dto {}
  decorator(Dto.prototype, 'field');
  const [rule] = validationOf(Dto).get('field')!.rules;
  const validator = rule.shared();
  const args = { targetName: 'Dto', property: 'field', object: {}, constraints: rule.metadata.constraints };
  return {
    verdict: (value: unknown) => validator.validate(value, { ...args, value }),
    watchLibrary: () => jest.spyOn(rule.validatorClass.prototype, 'validate'),
  };
}

const textOf = (units: string[], most: number) => fc.string({ unit: fc.constantFrom(...units), maxLength: most });
const word = fc.oneof(
  { weight: 12, arbitrary: fc.stringMatching(/^[a-zA-Z]{1,6}$/) },
  { weight: 4, arbitrary: textOf([...'aZ09_%+-'], 4) },
  { weight: 1, arbitrary: textOf([...'a1.@" \n\\é(,\u212Aｅ'], 3) },
  { weight: 1, arbitrary: fc.integer({ min: 54, max: 66 }).map((count) => 'a'.repeat(count)) },
);
const dotted = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join('.'));
const addresses = fc.tuple(dotted, dotted).map((parts) => parts.join('@'));

describe('the shortcuts of common rules', () => {
  it.each([undefined, {}, { host_blacklist: [/^a/i] }, { blacklisted_chars: 'a' }, { require_display_name: true }])(
    "give the library's verdict on an email address, with the options %j",
    (options) => {
      const { verdict } = ruleOf(IsEmail(options && { ...options }));
      const agrees = (value: unknown) => verdict(value) === isEmail(value, { ...options });
      fc.assert(fc.property(fc.oneof({ weight: 20, arbitrary: addresses }, fc.jsonValue()), agrees), MANY);
    },
  );

  it("give the library's verdict on a length", () => {
    const texts = textOf(['a', 'é', '😀', '😀\uFE0F', '\uD83D', '\uDE00', '\uFE0F', '\uFE0E'], 7);
    for (const least of [0, 1, 2, 3]) {
      for (const most of [undefined, 0, 2, 5, NaN]) {
        const [both, min, max] = [Length(least, most), MinLength(least), MaxLength(most!)].map(ruleOf);
        const agrees = (value: unknown) =>
          both.verdict(value) === length(value, least, most) &&
          min.verdict(value) === minLength(value, least) &&
          max.verdict(value) === maxLength(value, most!);
        fc.assert(fc.property(fc.oneof({ weight: 20, arbitrary: texts }, fc.jsonValue()), agrees), {
          ...MANY,
          numRuns: 300,
        });
      }
    }
  });

  it.each([
    ['IsEmail', IsEmail()],
    ['Length', Length(1, 64)],
    ['MinLength', MinLength(8)],
    ['MaxLength', MaxLength(64)],
  ])('spare %s an everyday value', (_name, decorator) => {
    const { verdict, watchLibrary } = ruleOf(decorator);
    const library = watchLibrary();
    expect(verdict('ada.lovelace@example.com')).toBe(true);
    expect(library).not.toHaveBeenCalled();
    expect(verdict(7)).toBe(false);
    expect(library).toHaveBeenCalledTimes(1);
  });

  it("leave alone an app's rule that has the name of a built-in one", () => {
    const validate = (value: string, args?: { constraints: undefined[] }) =>
      isEmail(value, args?.constraints[0]) && value.endsWith('@example.org');
    const { verdict } = ruleOf(ValidateBy({ name: 'isEmail', constraints: [undefined], validator: { validate } }));
    expect([verdict('ada@example.org'), verdict('ada@example.com')]).toEqual([true, false]);
  });
});
