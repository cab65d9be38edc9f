import { RequestValidationError } from '../errors';
import { addField, type Fields, stepsOf } from '../http/body/fields';
import { parseJson } from '../http/body/json';
import { parseMediaType } from '../http/body/media-type';
import type { Form } from '../http/body/multipart';
import { tooLarge } from '../http/body/refusals';
import type { RequestLimits } from '../http/limits';
import { type Class, isRecord } from '../support';
import { type Field, shapeOf } from './dto/shape';
import { refuseUnknown } from './dto/unknown-fields';
import type { Failures } from './failures';
import { branchesOf, propertyOf } from './json-schema';
import type { InputModel } from './model';
import { jsonSchemaOf } from './standard-schema';

function refusal(source: string, name: string, type: string, problem: string): Error {
  return new RequestValidationError([{ loc: [source, ...stepsOf(name)], type, msg: `${name} ${problem}` }]);
}

function parseField(text: string, source: string, name: string, depth: number): unknown {
  try {
    return parseJson(text, depth);
  } catch (error) {
    if (!(error instanceof RequestValidationError)) throw error;
    const { type, msg } = error.errors[0]!;
    throw refusal(source, name, type, `cannot be read. ${msg.replace('The body', 'It')}`);
  }
}

/** The field that a name such as `items[0][address]` leads to, and whether it names the whole of a list. */
function fieldAt(type: Class, steps: readonly string[]): { field: Field; isList: boolean } | undefined {
  const field = shapeOf(type).fields.find(({ name, open }) => open && name === steps[0]);
  if (!field) return undefined;
  const rest = steps.slice(field.list ? 2 : 1);
  if (rest.length > 0) return field.dto && fieldAt(field.dto, rest);
  return { field, isList: field.list && field.container !== 'map' && steps.length === 1 };
}

/** Parses the JSON text that was sent for a nested DTO. A field with a `@Transform` gets its text as it came. */
export function withJsonText(fields: Readonly<Fields>, model: InputModel, source: string, depth: number): Fields {
  if (model.kind !== 'dto') return fields;
  const isJson = (value: unknown): value is string => typeof value === 'string' && /^\s*[[{]/.test(value);
  let parsed: Fields | undefined;
  for (const name in fields) {
    const sent = fields[name];
    if (!(Array.isArray(sent) ? sent.some(isJson) : isJson(sent))) continue;
    const { field, isList } = fieldAt(model.type, stepsOf(name, depth + 1)) ?? {};
    const holdsObjects = field?.dto !== undefined || field?.transformer?.type?.options?.discriminator !== undefined;
    if (!holdsObjects || field.transformer?.transforms.length) continue;
    const parse = (value: unknown): unknown => (isJson(value) ? parseField(value, source, name, depth) : value);
    const value = Array.isArray(sent) ? sent.map(parse) : parse(sent);
    parsed ??= Object.assign(Object.create(null) as Fields, fields);
    parsed[name] = isList && isRecord(value) ? [value] : value;
  }
  return parsed ?? fields;
}

function declares(model: InputModel, name: string): boolean {
  if (model.kind === 'dto') return shapeOf(model.type).fields.some((field) => field.open && field.name === name);
  const root = model.kind === 'schema' ? jsonSchemaOf(model.schema, 'input') : undefined;
  return root !== undefined && branchesOf(root, root).some((branch) => propertyOf(branch, name) !== undefined);
}

function isUpload(name: string, uploads: readonly string[]): boolean {
  return uploads.some((upload) => name === upload || name.startsWith(`${upload}[`));
}

/** Refuses the files that nothing takes, and gives the fields without those that `@Upload` takes. */
export function forStrictCheck(
  fields: Readonly<Fields>,
  form: Form,
  model: InputModel,
  uploads: readonly string[],
  failures: Failures,
): Fields {
  const isDeclared = (name: string): boolean => declares(model, stepsOf(name)[0]!);
  for (const name of form.files.keys())
    if (!isUpload(name, uploads) && !isDeclared(name)) refuseUnknown(name, ['body'], failures);
  const own = Object.create(null) as Fields;
  for (const name in fields) if (!isUpload(name, uploads) || isDeclared(name)) own[name] = fields[name];
  return own;
}

/**
 * A form's fields, and the files that were sent under their names: `FormData` sends every `Blob` as a file.
 * `uploads` are the names that `@Upload` parameters take.
 */
export async function withJsonFiles(
  form: Form,
  model: InputModel,
  uploads: readonly string[],
  limits: RequestLimits,
): Promise<Fields> {
  const fields = Object.assign(Object.create(null) as Fields, form.fields);
  let size = form.textSize;
  for (const [name, files] of form.files) {
    if (isUpload(name, uploads) || !declares(model, stepsOf(name)[0]!)) continue;
    for (const file of files) {
      if (parseMediaType(file.mediaType).kind !== 'json')
        throw refusal('body', name, 'file', 'must be a text field or application/json, not a file');
      size += file.size;
      if (size > limits.body) throw tooLarge('The text fields are', limits.body);
      const text = await file.text();
      const value = parseField(text, 'body', name, limits.depth);
      const isList = model.kind === 'dto' && fieldAt(model.type, [name])?.isList;
      addField(fields, name, isList && isRecord(value) && fields[name] === undefined ? [value] : value);
    }
  }
  return fields;
}
