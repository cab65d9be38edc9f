import type { UploadedFile } from '../http/body/uploaded-file';

/** Demands a member that no class has, so that the compiler's error quotes `Why`. */
type Refused<Why extends string> = { [Reason in Why]: never };

type Item<D> = D extends readonly (infer Member)[] ? Member : D;

type Produced<Type> = Type extends readonly [infer Member]
  ? Produced<Member>[]
  : Type extends StringConstructor
    ? string
    : Type extends NumberConstructor
      ? number
      : Type extends BooleanConstructor
        ? boolean
        : Type extends BigIntConstructor
          ? bigint
          : Type extends { prototype: infer Instance }
            ? Instance
            : never;

type EnumValue<Values> = Values extends readonly (infer Member)[] ? Member : Values[keyof Values];
type Primitive = string | number | boolean | bigint | Date;
type Has<Rules, Names extends string> = [Extract<keyof Rules, Names>] extends [never] ? false : true;
type Unless<Holds extends boolean, Why extends string> = Holds extends true ? unknown : Refused<Why>;
type Extends<A, B> = [A] extends [B] ? true : false;

/** The parameter's type and `optional` must agree, since only the rules exist at run time. */
type CheckPresence<D, Rules> = Rules extends { default: infer Value }
  ? Unless<Extends<Value, D | Readonly<D>>, 'The default does not have the type of the parameter'>
  : Rules extends { optional: true }
    ? Unless<Extends<undefined, D>, 'With optional: true, declare the parameter with ?'>
    : undefined extends D
      ? Refused<'An optional parameter needs optional: true or a default'>
      : unknown;

type CheckType<D, Rules> = Rules extends { type: infer Type }
  ? Unless<
      Extends<Produced<Type>, D> extends true ? true : Extends<D, Produced<Type> | Readonly<Produced<Type>>>,
      'The type rule is not the type of the parameter'
    >
  : unknown;

type CheckValue<D, Rules> = CheckType<D, Rules> &
  Unless<Extends<Item<D>, Primitive>, 'Declare it as string, number, boolean, bigint, Date or a list of them'> &
  (Has<Rules, 'min' | 'max' | 'integer'> extends true
    ? Unless<Extends<Item<D>, number | bigint>, 'min, max and integer are rules for numbers'>
    : unknown) &
  (Has<Rules, 'minLength' | 'maxLength' | 'pattern'> extends true
    ? Unless<Extends<Item<D>, string>, 'minLength, maxLength and pattern are rules for strings'>
    : unknown) &
  (Rules extends { enum: infer Values }
    ? Unless<Extends<EnumValue<Values>, Item<D>>, 'The enum has values that the parameter does not allow'>
    : unknown);

/** What a decorator gives to its parameter. */
export type Expectation =
  { kind: 'value' | 'body' | 'upload'; rules: object } | { kind: 'exact' | 'part'; value: unknown };

type CheckDeclared<D, E> = unknown extends D
  ? unknown
  : E extends { kind: 'exact'; value: infer Value }
    ? Unless<Extends<Value, D>, 'The parameter cannot hold what this decorator gives'>
    : E extends { kind: 'part'; value: infer Value }
      ? Unless<
          Extends<D, Value> extends true ? true : Extends<Value, D>,
          'The parameter cannot hold what this decorator gives'
        >
      : E extends { kind: infer Kind; rules: infer Rules }
        ? CheckPresence<D, Rules> &
            (Kind extends 'value'
              ? CheckValue<NonNullable<D>, Rules>
              : Kind extends 'upload'
                ? CheckType<NonNullable<D>, Rules> &
                    Unless<Extends<Item<NonNullable<D>>, UploadedFile>, 'Declare it as UploadedFile or UploadedFile[]'>
                : CheckType<NonNullable<D>, Rules>)
        : unknown;

/** A private method is not in `keyof`, and so goes unchecked. */
type Check<Target, Key, Index extends number, E> = Key extends keyof Target
  ? Target[Key] extends (...args: infer Arguments) => unknown
    ? CheckDeclared<Arguments[Index], E>
    : unknown
  : unknown;

type IfRefused<Verdict> = unknown extends Verdict ? never : unknown;

/**
 * A parameter decorator that the compiler refuses on a parameter of the wrong type. The first signature fits only a sure
 * mistake, and gives a result, which a parameter decorator must not. A generic type has no verdict yet, and gets the second.
 */
export type CheckedDecorator<E extends Expectation> = {
  <Target extends object, Key extends string, Index extends number>(
    target: Target & IfRefused<Check<Target, Key, Index, E>>,
    key: Key,
    index: Index,
  ): Check<Target, Key, Index, E>;
  (target: object, key: string, index: number): void;
};
