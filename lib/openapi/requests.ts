import type { BodyInput } from '../input/body';
import type { Input } from '../input/describe';
import { type Field, shapeOf } from '../input/dto/shape';
import { branchesOf, hasType } from '../input/json-schema';
import type { InputModel } from '../input/model';
import { type JsonSchema, jsonSchemaOf } from '../input/standard-schema';
import type { UploadInput } from '../input/upload';
import type { ValueInput } from '../input/value';
import { withSteadyDefault } from './defaults';
import { asJson, fieldSchema, isRequired } from './fields';
import { both, enumSchema, patternOf, scalarSchema } from './keywords';
import type { Schemas } from './schemas';
import { membersOf } from './standard-parts';

export interface Parameter {
  name: string;
  in: string;
  required: boolean;
  schema?: JsonSchema;
  /** In the place of `schema`, for a value that is sent as JSON text. */
  content?: object;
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
    ...{ pattern: rules.pattern && patternOf(rules.pattern) },
    ...(rules.enum && enumSchema(rules.enum)),
  });
  const fallback = rules.default === undefined || scalar.name === 'bigint' ? {} : { default: asJson(rules.default) };
  const schema = withSteadyDefault({ ...(list ? { type: 'array', items: item } : item), ...fallback });
  return { name, in: source, required: required || source === 'path', description: rules.description, schema };
}

const DEEP_OBJECT = { style: 'deepObject', explode: true };

function isObjectSchema(schema: JsonSchema, root: JsonSchema): boolean {
  const branches = branchesOf(schema, root).filter(({ type }) => type !== 'null');
  return branches.length > 0 && branches.every((branch) => hasType(branch, 'object'));
}

function fieldParameter(field: Field, schema: JsonSchema): Parameter {
  const { schema: own, ...notes } = field.described;
  const parameter = { name: field.name, in: 'query', required: isRequired(field, 'in'), ...(asJson(notes) as object) };
  const standard = field.schema && jsonSchemaOf(field.schema, 'input');
  const holdsDtos = field.dto !== undefined && own?.type === undefined;
  const isObject =
    schema.type === 'object' || (holdsDtos && !field.list) || (standard && isObjectSchema(standard, standard));
  // A transform gets the field as it was sent, and JSON is how one text spells an object.
  if (field.transformer?.transforms.length && (isObject || holdsDtos))
    return { ...parameter, content: { 'application/json': { schema } } };
  return { ...parameter, schema, ...(isObject && DEEP_OBJECT) };
}

function queryParameters(model: InputModel, schemas: Schemas): Parameter[] {
  if (model.kind === 'dto') {
    const fields = shapeOf(model.type, 'in', model.profile).fields.filter(({ open }) => open);
    return fields.map((field) => fieldParameter(field, fieldSchema(field, 'in', schemas.under(model.profile), true)));
  }
  const root = (model.kind === 'schema' && jsonSchemaOf(model.schema, 'input')) || {};
  const members = [...membersOf(root, root)];
  // A record takes any names, which OpenAPI spells as one object whose members are the query.
  if (members.length === 0 && branchesOf(root, root).some((branch) => branch.additionalProperties)) {
    const schema = schemas.ofInput(model);
    return [{ name: 'query', in: 'query', required: false, schema, style: 'form', explode: true }];
  }
  return members.map(([name, { schema, required }]) => ({
    ...{ name, in: 'query', required, schema: schemas.ofPart(schema, root, 'in') },
    ...(isObjectSchema(schema, root) && DEEP_OBJECT),
  }));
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
