import type { BodyInput } from '../input/body';
import type { Input } from '../input/describe';
import { shapeOf } from '../input/dto/shape';
import type { InputModel } from '../input/model';
import { enumValues } from '../input/scalars';
import { type JsonSchema, jsonSchemaOf } from '../input/standard-schema';
import type { UploadInput } from '../input/upload';
import type { ValueInput } from '../input/value';
import { isRecord } from '../support';
import { asJson, fieldSchema, isRequired } from './fields';
import { both, patternOf, scalarSchema } from './keywords';
import type { Schemas } from './schemas';

export interface Parameter {
  name: string;
  in: string;
  required: boolean;
  schema: JsonSchema;
  description?: string;
  example?: unknown;
  deprecated?: boolean;
  style?: string;
  explode?: boolean;
}

function valueParameter({ source, name, scalar, list, required, rules }: ValueInput): Parameter {
  const bound = (limit: number | bigint | undefined): number | undefined =>
    limit === undefined ? undefined : Number(limit);
  const item = both(scalar.name === 'bigint' || rules.integer ? { type: 'integer' } : scalarSchema(scalar), {
    ...{ minimum: bound(rules.min), maximum: bound(rules.max), minLength: rules.minLength, maxLength: rules.maxLength },
    ...{ pattern: rules.pattern && patternOf(rules.pattern), enum: rules.enum && enumValues(rules.enum) },
  });
  const fallback = rules.default === undefined || scalar.name === 'bigint' ? {} : { default: asJson(rules.default) };
  const schema = { ...(list ? { type: 'array', items: item } : item), ...fallback };
  return { name, in: source, required: required || source === 'path', description: rules.description, schema };
}

function queryParameters(model: InputModel, schemas: Schemas): Parameter[] {
  const parameter = (name: string, required: boolean, schema: JsonSchema): Parameter => {
    const isObject = '$ref' in schema || schema.type === 'object';
    return { name, in: 'query', required, schema, ...(isObject && { style: 'deepObject', explode: true }) };
  };
  if (model.kind === 'dto') {
    const fields = shapeOf(model.type, 'in', model.profile).fields.filter(({ open }) => open);
    return fields.map((field) => ({
      ...parameter(field.name, isRequired(field, 'in'), fieldSchema(field, 'in', schemas.under(model.profile), true)),
      ...(asJson(field.described) as object),
    }));
  }
  const whole = schemas.ofInput(model);
  // One whose parts refer to each other cannot be taken apart, so its members are the query's names.
  if ('$ref' in whole)
    return [{ name: 'query', in: 'query', required: false, schema: whole, style: 'form', explode: true }];
  const { properties, required } = (model.kind === 'schema' && jsonSchemaOf(model.schema, 'input')) || {};
  const members = Object.entries(isRecord(properties) ? properties : {});
  return members.map(([name, schema]) =>
    parameter(name, Array.isArray(required) && required.includes(name), schema as JsonSchema),
  );
}

/** `variables` are the path's, which are parameters whether or not the handler takes them. */
export function parametersOf(inputs: readonly Input[], variables: readonly string[], schemas: Schemas): Parameter[] {
  const all = [
    ...variables.map((name): Parameter => ({ name, in: 'path', required: true, schema: { type: 'string' } })),
    ...inputs.flatMap((input) => {
      if (input.kind === 'value') return valueParameter(input);
      return input.kind === 'query' ? queryParameters(input.model, schemas) : [];
    }),
  ].filter((each) => each.in !== 'path' || variables.includes(each.name));
  return [...new Map(all.map((each) => [`${each.in} ${each.name}`, each])).values()];
}

function bodyContent({ model }: BodyInput, schemas: Schemas): [mediaType: string, schema: JsonSchema] {
  if (model.kind === 'text') return ['text/plain', { type: 'string' }];
  if (model.kind === 'bytes') return ['application/octet-stream', { type: 'string', format: 'binary' }];
  return ['application/json', model.kind === 'unchecked' ? {} : schemas.ofInput(model as InputModel)];
}

function filesSchema(uploads: readonly UploadInput[]): JsonSchema {
  const file = { type: 'string', format: 'binary' };
  const properties = uploads.map(({ name, list, rules }) => [
    name,
    { ...(list ? { type: 'array', items: file } : file), description: rules.description },
  ]);
  return {
    type: 'object',
    properties: Object.fromEntries(properties),
    required: uploads.filter(({ required }) => required).map(({ name }) => name),
  };
}

export function requestBodyOf(inputs: readonly Input[], schemas: Schemas): object | undefined {
  const bodies = inputs.filter((input) => input.kind === 'body');
  const uploads = inputs.filter((input) => input.kind === 'upload');
  if (bodies.length + uploads.length === 0) return undefined;
  // Raw bytes beside a DTO are for a signature, and the DTO says what to send.
  const body =
    bodies.find(({ model }) => model.kind !== 'bytes' && model.kind !== 'text') ??
    (uploads.length > 0 ? undefined : bodies[0]);
  const [mediaType, schema] = body ? bodyContent(body, schemas) : [];
  let content = { [mediaType!]: { schema } };
  if (uploads.length > 0) {
    const files = filesSchema(uploads);
    content = { 'multipart/form-data': { schema: schema ? { allOf: [schema, files] } : files } };
  }
  return {
    description: body?.description,
    required: [...bodies, ...uploads].some(({ required }) => required),
    content,
  };
}
