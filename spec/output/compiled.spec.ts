import 'reflect-metadata';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import fc from 'fast-check';
import { profileOf } from '../../lib/input/dto/profile';
import { BodyModel } from '../../lib/output/body-model';
import { ClassView } from '../../lib/output/class-view';
import { HandlerResult } from '../../lib/output/handler-result';
import { Serializer } from '../../lib/output/serializer';
import { Trees } from '../../lib/pipeline/model-tree';

type Members = Record<string, unknown>;
type Class = new () => Members;

const SEED = 1219;
const FIELDS = ['a', 'b', 'c', '7'];
const KEYS = [...FIELDS, 'a_out', 'extra', '"\n', '__proto__', 'constructor'];
const CLASSES = 3;

/** An app with an encoder is never compiled, so this one shows what the general way gives. */
const general = new Serializer([{ matches: () => false, encode: (value) => value }]);

const reflecting = (type: unknown): PropertyDecorator => Reflect.metadata('design:type', type);
const accessor =
  (descriptor: PropertyDescriptor): PropertyDecorator =>
  (prototype, key) =>
    Object.defineProperty(prototype, key, descriptor);

const DECORATORS = {
  none: () => [],
  exclude: () => [Exclude()],
  group: () => [Expose({ groups: ['staff'] })],
  expose: () => [Expose()],
  rename: () => [Expose({ name: 'a_out' })],
  renameToField: () => [Expose({ name: 'b' })],
  renameToProto: () => [Expose({ name: '__proto__' })],
  mask: () => [Transform(() => 'masked')],
  convert: () => [Expose(), Transform(({ value }) => (typeof value === 'number' ? value / 100 : value))],
  getter: () => [accessor({ get: () => ({ a: 'got' }) }), Expose()],
  method: () => [accessor({ value: () => 'called' }), Expose()],
  inherited: () => [accessor({ value: 'inherited', enumerable: true })],
  asText: () => [Type(() => String)],
  asDate: () => [Expose(), Type(() => Date)],
  primitive: () => [reflecting(String), Expose()],
  reflected: (other: Class) => [reflecting(other), Expose()],
  reflectedOnly: (other: Class) => [reflecting(other)],
  typed: (other: Class) => [Type(() => other)],
  typedExposed: (other: Class) => [Expose(), Type(() => other)],
  map: (other: Class) => [reflecting(Map), Type(() => other)],
  chosen: (other: Class) => [Type((help) => (help?.object.b ? other : Object))],
  tagged: (other: Class) => [
    Type(() => Object, { discriminator: { property: 'c', subTypes: [{ name: 'text', value: other }] } }),
  ],
};
type Kind = keyof typeof DECORATORS;

const classIndex = fc.nat(CLASSES - 1);
const kinds = fc.oneof(
  fc.constantFrom<Kind>('none', 'exclude', 'expose', 'typed'),
  fc.constantFrom(...(Object.keys(DECORATORS) as Kind[])),
);
const classPlans = fc.record({
  exposedOnly: fc.nat(4).map((draw) => draw === 0),
  extendsFirst: fc.nat(4).map((draw) => draw === 0),
  fields: fc.array(fc.tuple(kinds, classIndex), { minLength: FIELDS.length, maxLength: FIELDS.length }),
});
type ClassPlan = typeof classPlans extends fc.Arbitrary<infer T> ? T : never;

function define(target: object, key: string, value: unknown): void {
  Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}

function buildClasses(plans: ClassPlan[]): Class[] {
  const classes: Class[] = [];
  for (const { extendsFirst, fields } of plans) {
    class Base {}
    class Dto extends ((extendsFirst && classes[0]) || Base) {
      constructor() {
        super();
        for (const [index, [kind]] of fields.entries()) if (kind === 'none') define(this, FIELDS[index], undefined);
      }
    }
    classes.push(Dto as Class);
  }
  for (const [at, { exposedOnly, fields }] of plans.entries()) {
    if (exposedOnly) Exclude()(classes[at]);
    for (const [index, [kind, other]] of fields.entries())
      for (const decorator of DECORATORS[kind](classes[other])) decorator(classes[at].prototype, FIELDS[index]);
  }
  return classes;
}

type Make = (classes: Class[]) => unknown;

const LEAVES = [null, undefined, 'text', '', 250, NaN, true, 5n, new Date(1.7e12), new Date(NaN), () => 'function'];
const ODD = [Buffer.from('bytes'), new URL('https://example.com'), Promise.resolve(), Symbol('symbol')];
const CONTAINERS: ((items: unknown[]) => unknown)[] = [
  (items) => new Set(items),
  (items) => new Map(items.map((item, index) => [FIELDS[index], item])),
  (items) => ({ toJSON: () => items[0] }),
  (items) => ({ [Symbol.iterator]: () => items.values() }),
];

function objectsOf(members: fc.Arbitrary<Make>): fc.Arbitrary<Make> {
  const keys = fc.oneof({ weight: 5, arbitrary: fc.constantFrom(...FIELDS) }, fc.constantFrom(...KEYS));
  const entries = fc.array(fc.tuple(keys, members), { maxLength: 5 });
  return fc.tuple(fc.nat(CLASSES + 2), entries).map(([owner, pairs]) => (classes) => {
    const prototypes = [...classes.map(({ prototype }) => prototype), Object.prototype, Object.prototype, null];
    const object = Object.create(prototypes[owner]);
    for (const [key, make] of pairs) define(object, key, make(classes));
    return object;
  });
}

function valuesOf(depth: number): fc.Arbitrary<Make> {
  const leaves = fc
    .oneof({ weight: 30, arbitrary: fc.constantFrom<unknown>(...LEAVES) }, fc.constantFrom<unknown>(...ODD))
    .map((leaf) => () => leaf);
  if (depth === 0) return leaves;
  const inner = valuesOf(depth - 1);
  const lists = fc
    .array(inner, { maxLength: 3 })
    .map((items) => (classes: Class[]) => items.map((make) => make(classes)));
  const containers = fc.tuple(fc.constantFrom(...CONTAINERS), lists).map(
    ([wrap, make]) =>
      (classes: Class[]) =>
        wrap(make(classes)),
  );
  return fc.oneof(
    { weight: depth === 3 ? 1 : 6, arbitrary: leaves },
    { weight: 6, arbitrary: objectsOf(inner) },
    { weight: 2, arbitrary: lists },
    containers,
  );
}

/** Gives what a route sends for each value in turn: its JSON and its warnings, or its error. */
function routeOf(serializer: Serializer, type: Class, declares: string, filter: boolean) {
  const tree = new Trees(filter, profileOf({ groups: serializer.base.groups }, 'a route')).ofModel(
    declares === 'list' ? [type] : type,
  );
  const model = new BodyModel({ type: declares === 'fields' ? undefined : type, tree, filter });
  return (value: unknown): string => {
    const warnings: string[][] = [];
    const onUndeclared = (paths: string[]) => warnings.push(paths);
    const options = { serializer, keep: undefined, returned: new HandlerResult(value), onUndeclared };
    try {
      const plain = declares === 'nothing' ? serializer.toPlain(value) : model.toPlain(value, options);
      return JSON.stringify([plain, warnings]);
    } catch (error) {
      return String(error);
    }
  };
}

describe('compiled output', () => {
  afterEach(() => jest.restoreAllMocks());

  it('is byte for byte what the general way gives', () => {
    const property = fc.property(
      fc.array(classPlans, { minLength: CLASSES, maxLength: CLASSES }),
      fc.array(valuesOf(3), { minLength: 6, maxLength: 6 }),
      fc.constantFrom('class', 'list', 'fields', 'nothing'),
      fc.boolean(),
      fc.subarray(['staff']),
      (plans, makers, declares, filter, groups) => {
        const classes = buildClasses(plans);
        const values = makers.map((make) => make(classes));
        const sentBy = (serializer: Serializer) =>
          values.map(routeOf(serializer.withGroups(groups), classes[0], declares, filter));
        expect(sentBy(new Serializer())).toEqual(sentBy(general));
      },
    );
    fc.assert(property, { seed: SEED, numRuns: 400 });
  });

  class Member {
    id = 1;
    @Exclude() password = 'secret';
    @Type(() => Member) friend?: Member;
  }

  it('sends rows without the general way, and without their hidden or undeclared fields', () => {
    const generalWay = jest.spyOn(ClassView.prototype, 'toPlain');
    const row = {
      password: 'secret',
      id: 2,
      token: 'secret',
      friend: Object.assign(new Member(), { token: 'secret' }),
    };
    expect(routeOf(new Serializer(), Member, 'list', true)([row])).toBe('[[{"id":2,"friend":{"id":1}}],[]]');
    expect(generalWay).not.toHaveBeenCalled();
    routeOf(general, Member, 'list', true)([row]);
    expect(generalWay).toHaveBeenCalled();
  });

  it('asks for the type of each row, though the parameter of @Type has a default', () => {
    class Entry {
      isMember = false;
      @Type((help = undefined) => (help?.object.isMember ? Member : Object)) about = { password: 'secret' };
    }
    const rows = [new Entry(), Object.assign(new Entry(), { isMember: true })];
    expect(new Serializer().toPlain(rows)).toEqual([
      { isMember: false, about: { password: 'secret' } },
      { isMember: true, about: {} },
    ]);
  });

  it('refuses a circular reference', () => {
    const member = new Member();
    member.friend = member;
    expect(routeOf(new Serializer(), Member, 'class', true)(member)).toMatch(/circular reference/);
  });

  it('writes a date as its toJSON does', () => {
    const nearMidnight = fc
      .tuple(fc.integer({ min: -2, max: 2_932_900 }), fc.integer({ min: -1, max: 1 }))
      .map(([day, offset]) => new Date(day * 86_400_000 + offset));
    const usual = fc.date({ min: new Date(0), max: new Date('2101-01-01') });
    const agrees = (date: Date) => new Serializer().toJson(date) === JSON.stringify(date);
    fc.assert(fc.property(fc.oneof(fc.date(), usual, nearMidnight), agrees), { seed: SEED, numRuns: 5000 });
    for (const day of ['2000-02-29', '2100-02-28', '2100-03-01', '2400-02-29', '9999-12-31', '+010000-01-01'])
      expect(agrees(new Date(day))).toBe(true);
    expect(new Serializer().toJson(Object.assign(new Date(0), { toISOString: () => 'own' }))).toBe('"own"');
  });
});
