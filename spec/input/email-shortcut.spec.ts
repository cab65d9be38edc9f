import { IsEmail, isEmail, ValidateBy } from 'class-validator';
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

describe('the shortcut of @IsEmail', () => {
  it.each([undefined, {}, { host_blacklist: [/^a/i] }, { blacklisted_chars: 'a' }, { require_display_name: true }])(
    "gives the library's verdict on an email address, with the options %j",
    (options) => {
      const { verdict } = ruleOf(IsEmail(options && { ...options }));
      const agrees = (value: unknown) => verdict(value) === isEmail(value, { ...options });
      fc.assert(fc.property(fc.oneof({ weight: 20, arbitrary: addresses }, fc.jsonValue()), agrees), MANY);
    },
  );

  it('spares the library an everyday address', () => {
    const { verdict, watchLibrary } = ruleOf(IsEmail());
    const library = watchLibrary();
    expect(verdict('ada.lovelace@example.com')).toBe(true);
    expect(library).not.toHaveBeenCalled();
    expect(verdict(7)).toBe(false);
    expect(library).toHaveBeenCalledTimes(1);
  });

  it("leaves alone an app's rule that has the name of a built-in one", () => {
    const validate = (value: string, args?: { constraints: undefined[] }) =>
      isEmail(value, args?.constraints[0]) && value.endsWith('@example.org');
    const { verdict } = ruleOf(ValidateBy({ name: 'isEmail', constraints: [undefined], validator: { validate } }));
    expect([verdict('ada@example.org'), verdict('ada@example.com')]).toEqual([true, false]);
  });
});
