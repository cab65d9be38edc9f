import { setImmediate as nextTurn } from 'node:timers/promises';
import { nestFields } from '../http/body/fields';
import { unsupported } from '../http/body/refusals';
import type { Context } from '../http/context';
import { checkOptionNames, type MaybePromise } from '../support';
import type { RecordOf } from './decorators';
import type { Checkers } from './dto/checker';
import type { Mode } from './dto/walk';
import type { Failures } from './failures';
import { forStrictCheck, withJsonFiles, withJsonText } from './form-fields';
import { compileModel, describeModel, type InputModel, withDtoRules } from './model';
import { BODY_RULES } from './rules';
import { jsonSchemaOf, refuseHugeList } from './standard-schema';

export interface BodyInput {
  kind: 'body';
  model: InputModel | { kind: 'text' | 'bytes' | 'unchecked' };
  required: boolean;
  description: string | undefined;
}

const LOC = ['body'];
/** Bytes past which other requests get a turn between the parsing of a body and its checking. */
const LARGE = 128 * 1024;
const CURE =
  'Declare a class with validators, or use @Body({ type: [Dto] }), @Body(schema) or @Body({ unchecked: true }).';

function modelOf({ schema, rules }: RecordOf<'body'>, reflected: unknown, place: string): BodyInput['model'] {
  if (schema) return { kind: 'schema', schema };
  if (rules.unchecked) return { kind: 'unchecked' };
  const type = rules.type ?? reflected;
  if (type === String) return { kind: 'text' };
  return type === Buffer || type === Uint8Array ? { kind: 'bytes' } : describeModel(type, place, CURE);
}

export function describeBody(record: RecordOf<'body'>, reflected: unknown, place: string): BodyInput {
  const { rules } = record;
  checkOptionNames(`@Body on ${place}`, rules, BODY_RULES);
  const model = withDtoRules(modelOf(record, reflected, place), rules, place);
  return { kind: 'body', model, required: !rules.optional, description: rules.description };
}

export function compileBody(
  { model, required }: BodyInput,
  checkers: Checkers,
  uploads: readonly string[],
): (ctx: Context, failures: Failures) => MaybePromise<unknown> {
  const isRaw = model.kind === 'text' || model.kind === 'bytes';
  const check = isRaw || model.kind === 'unchecked' ? undefined : compileModel(model as InputModel, checkers);

  const checkLarge = async (input: unknown, mode: Mode, failures: Failures): Promise<unknown> => {
    await nextTurn();
    const schema = model.kind === 'schema' ? jsonSchemaOf(model.schema, 'input') : undefined;
    return refuseHugeList(schema, input, LOC, failures) ? undefined : check!(input, mode, LOC, failures);
  };

  const readLater = async (ctx: Context, failures: Failures): Promise<unknown> => {
    const { body } = ctx.request;
    const { kind } = body.type;
    const isForm = !isRaw && (kind === 'form' || (kind === 'multipart' && !body.isAbsent));
    const bytes = isForm && kind === 'multipart' ? undefined : await body.bytes();
    // A form with nothing filled in, such as one unticked box, is still a form.
    if (bytes?.length === 0 && !(isForm && required)) {
      // A schema may allow for that itself.
      if (model.kind === 'schema' && (await model.schema['~standard'].validate(undefined)).issues === undefined) {
        return check!(undefined, 'json', LOC, failures);
      }
      return required ? failures.add(LOC, 'required', 'The body is required') : undefined;
    }
    if (isForm) {
      const { limits } = ctx.setup;
      const form = await body.form();
      if (!check) return nestFields(form.fields, 'body', limits.depth);
      const sent = form.files.size > 0 ? await withJsonFiles(form, model as InputModel, uploads, limits) : form.fields;
      const own =
        model.kind === 'dto' && model.profile?.strict ? forStrictCheck(sent, form, model, uploads, failures) : sent;
      const fields = withJsonText(own, model as InputModel, 'body', limits.depth);
      const nested = nestFields(fields, 'body', limits.depth);
      if (form.textSize > LARGE || sent !== form.fields) return checkLarge(nested, 'text', failures);
      return check(nested, 'text', LOC, failures);
    }
    if (kind === 'json' && !isRaw) {
      if (!check) return body.json();
      if (bytes!.length > LARGE) return body.useJson(bytes!, (parsed) => checkLarge(parsed, 'json', failures));
      return body.useJson(bytes!, (parsed) => check(parsed, 'json', LOC, failures));
    }
    if (!check) return model.kind === 'text' || (!isRaw && kind === 'text') ? body.text() : bytes;
    const problem = body.type.essence
      ? 'The body has a media type that this route does not take'
      : 'Content-Type is missing';
    throw unsupported(`${problem}. Send application/json, application/x-www-form-urlencoded or multipart/form-data.`);
  };
  if (!check) return readLater;

  // JSON that came with its head needs no promise.
  return (ctx, failures) => {
    const { body } = ctx.request;
    const bytes = body.type.kind === 'json' ? body.bytesAtHand : undefined;
    if (!bytes || bytes.length === 0 || bytes.length > LARGE) return readLater(ctx, failures);
    try {
      return body.useJson(bytes, (parsed) => check(parsed, 'json', LOC, failures));
    } catch (error) {
      return Promise.reject(error);
    }
  };
}
