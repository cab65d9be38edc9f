import { misconfigured } from '../errors';
import type { Context } from '../http/context';
import { Records } from '../routing/metadata';
import { type AbstractClass, checkFunction, type Class } from '../support';
import type { BodyRules, QueryRules, UploadRules, ValueRules } from './rules';
import { isStandardSchema, type SchemaOutput, type StandardSchema } from './standard-schema';
import type { CheckedDecorator } from './type-checks';

export type ValueSource = 'path' | 'query' | 'header' | 'cookie';

export type ParameterRecord =
  | { kind: 'value'; source: ValueSource; name: string; rules: ValueRules }
  | { kind: 'query'; schema?: StandardSchema; rules: QueryRules }
  | { kind: 'body'; schema?: StandardSchema; rules: BodyRules }
  | { kind: 'upload'; name: string; rules: UploadRules }
  | { kind: 'custom'; read: (ctx: Context) => unknown }
  | { kind: 'context' | 'user' | 'socket' };

export type RecordOf<Kind> = Extract<ParameterRecord, { kind: Kind }>;

export const parameters = new Records<ParameterRecord & { index: number }>();

type NoRules = Record<never, never>;
/** Refuses a misspelt rule, which inference alone would let through. */
type Only<Rules, Known> = Rules & Record<Exclude<keyof Rules, keyof Known>, never>;
/** The class of a generic controller's `T` need not be known to make objects. */
type GenericBodyRules = Omit<BodyRules, 'type'> & { type?: Class<unknown> | readonly [Class<unknown>] };

export function recordParameter(
  parameter: ParameterRecord,
): (target: object, member: string | symbol | undefined, index: number) => void {
  return (target, member, index) => {
    if (typeof member !== 'string' || typeof target === 'function') {
      const owner = (target as AbstractClass).name;
      const cure = 'Put it on a parameter of a route method, or inject Context into a request-scoped service.';
      const problem = `A request decorator is on a constructor or static method of ${owner}.`;
      throw misconfigured('FW_BAD_DECORATOR', `${problem}\n${cure}`);
    }
    parameters.add(target.constructor as AbstractClass, member, { ...parameter, index });
  };
}

export type ValueDecorator = <const Rules extends ValueRules = NoRules>(
  name: string,
  rules?: Only<Rules, ValueRules>,
) => CheckedDecorator<{ kind: 'value'; rules: Rules }>;

function from(source: ValueSource): ValueDecorator {
  return (name, rules) => recordParameter({ kind: 'value', source, name, rules: rules ?? {} });
}

/**
 * A variable of the path, converted to the declared type.
 *
 * @example
 * show(@Param('id', { integer: true }) id: number) {}
 */
export const Param = from('path');
/**
 * A request header, converted to the declared type.
 *
 * @example
 * list(@Header('x-tenant') tenant: string) {}
 */
export const Header = from('header');
/**
 * A cookie, converted to the declared type.
 *
 * @example
 * home(@Cookie('theme', { default: 'light' }) theme: string) {}
 */
export const Cookie = from('cookie');

/**
 * One value of the query, converted to the declared type.
 *
 * @example
 * list(@Query('limit', { default: 20, max: 100 }) limit: number) {}
 */
export function Query<const Rules extends ValueRules = NoRules>(
  name: string,
  rules?: Only<Rules, ValueRules>,
): CheckedDecorator<{ kind: 'value'; rules: Rules }>;
/** The whole query, checked by a Standard Schema. */
export function Query<S extends StandardSchema>(schema: S): CheckedDecorator<{ kind: 'exact'; value: SchemaOutput<S> }>;
/** The whole query, as a checked instance of the declared class. */
export function Query(): ParameterDecorator;
/** The same, with rules. `type` names a class that reflection cannot see. */
export function Query<const Rules extends QueryRules>(
  rules: Only<Rules, QueryRules>,
): CheckedDecorator<{ kind: 'body'; rules: Rules }>;
export function Query(first: string | StandardSchema | QueryRules = {}, rules: ValueRules = {}): ParameterDecorator {
  if (typeof first === 'string') return recordParameter({ kind: 'value', source: 'query', name: first, rules });
  if (isStandardSchema(first)) return recordParameter({ kind: 'query', schema: first, rules: {} });
  return recordParameter({ kind: 'query', rules: first });
}

/** The body, checked by a Standard Schema. */
export function Body<S extends StandardSchema>(schema: S): CheckedDecorator<{ kind: 'exact'; value: SchemaOutput<S> }>;
/**
 * The body: a checked instance of the declared class, or its text for `string`, or its bytes for `Buffer`.
 *
 * @example
 * create(@Body() task: NewTask) {}
 */
export function Body<const Rules extends GenericBodyRules = NoRules>(
  rules?: Only<Rules, BodyRules>,
): CheckedDecorator<{ kind: 'body'; rules: Rules }>;
export function Body(first: StandardSchema | GenericBodyRules = {}): ParameterDecorator {
  if (isStandardSchema(first)) return recordParameter({ kind: 'body', schema: first, rules: {} });
  return recordParameter({ kind: 'body', rules: first as BodyRules });
}

/**
 * A file of a multipart body; declare `UploadedFile[]` for several.
 *
 * @example
 * save(@Upload('photo', { mediaTypes: ['image/png'] }) photo: UploadedFile) {}
 */
export function Upload<const Rules extends UploadRules = NoRules>(
  name: string,
  rules?: Only<Rules, UploadRules>,
): CheckedDecorator<{ kind: 'upload'; rules: Rules }> {
  return recordParameter({ kind: 'upload', name, rules: rules ?? {} });
}

/**
 * The request's `Context`.
 *
 * @example
 * show(@Ctx() ctx: Context) {}
 */
export function Ctx(): ParameterDecorator {
  return recordParameter({ kind: 'context' });
}

/** `ctx.user`: an `AnonymousUser` unless middleware has set another. */
export function CurrentUser(): ParameterDecorator {
  return recordParameter({ kind: 'user' });
}

/** What the function gives for one `data` may be a part of all that it can give. */
type CustomDecorator<Value, Data> = CheckedDecorator<
  unknown extends Data
    ? unknown extends Value
      ? { kind: 'part'; value: Value }
      : { kind: 'exact'; value: Value }
    : { kind: 'part'; value: Value }
>;

/**
 * Makes a parameter decorator of your own. `read` may be async, and runs once the route's other input has been accepted.
 * A cache sees what it reads, as it does for the handler.
 *
 * @example
 * const Tenant = createParamDecorator((ctx) => ctx.request.headers['x-tenant']);
 */
export function createParamDecorator<Data = unknown, Value = unknown, Settings = Context['settings']>(
  read: (ctx: Context<Settings>, data: Data) => Value,
): (...data: undefined extends Data ? [data?: Data] : [data: Data]) => CustomDecorator<Awaited<Value>, Data> {
  checkFunction('createParamDecorator', 'its argument', read);
  return (...[data]) =>
    recordParameter({ kind: 'custom', read: (ctx) => read(ctx as Context<Settings>, data as Data) });
}
