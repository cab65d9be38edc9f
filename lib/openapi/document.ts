import type { Input } from '../input/describe';
import type { Traits } from '../pipeline/traits';
import { innermost } from '../routing/level';
import { mapPieces, segmentsOf, shapeOf, variablesOf } from '../routing/path';
import type { HandlerRoute } from '../routing/route-table';
import { defined } from '../support';
import type { WebhookDescription } from '../webhooks/declaration';
import { INFO_FIELDS, type OpenApiDocument, type OpenApiOptions, type Operation } from './options';
import { parametersOf, requestBodyOf } from './requests';
import { responseOf, responsesOf } from './responses';
import { Schemas } from './schemas';
import { requirementsOf, SecuritySchemes } from './security';

export interface DescribedRoute extends HandlerRoute {
  readonly inputs: readonly Input[];
  /** Its middleware and permissions. */
  readonly guards: readonly Traits[];
}

const CHECKED_INPUTS: readonly Input['kind'][] = ['value', 'query', 'body', 'upload'];
const WEBHOOK_RESPONSES = { 200: { description: 'Any 2xx status accepts the delivery.' } };

function template(path: string): string {
  const segments = segmentsOf(path).map((segment) => mapPieces(segment, String, (name) => `{${name}}`));
  return `/${segments.join('/')}`;
}

function identifier(text: string): string {
  return text.replace(/[^\p{L}\p{N}_]+/gu, '_').replace(/^_|_$/g, '');
}

/** An id depends on its own route alone, unless another has the same; then both add their method and path. */
function operationIds(operations: readonly (readonly [DescribedRoute, string])[]): string[] {
  const unique = (ids: string[], suffix: (index: number) => string): string[] => {
    const counts = new Map<string, number>();
    for (const id of ids) counts.set(id, (counts.get(id) ?? 0) + 1);
    return ids.map((id, index) => (counts.get(id)! > 1 ? identifier(`${id} ${suffix(index)}`) : id));
  };
  const short = operations.map(([{ info, level, options }]) =>
    identifier(level.namePrefix + (options.name ?? `${info.controller.name} ${info.member}`)),
  );
  const long = unique(short, (index) => `${operations[index]![1].toLowerCase()} ${operations[index]![0].info.path}`);
  return unique(long, String);
}

export function securitySchemesOf(routes: readonly DescribedRoute[], options: OpenApiOptions): SecuritySchemes {
  const schemes = new SecuritySchemes(options.securitySchemes);
  for (const { guards } of routes) schemes.ofGuards(guards);
  for (const { info, level } of routes) schemes.check(info.security ?? [], level.label);
  return schemes;
}

function operationOf(
  route: DescribedRoute,
  method: string,
  path: string,
  schemas: Schemas,
  schemes: SecuritySchemes,
): Operation {
  const { info, level, options, inputs, guards } = route;
  const security = schemes.ofGuards(guards);
  const variables = variablesOf(info.path);
  // OpenAPI takes /a/{id} and /a/{slug} for one path, so the first route's names stand for both.
  const parameters = parametersOf(inputs, variables, schemas).map((each) =>
    each.in === 'path' ? { ...each, name: variablesOf(path)[variables.indexOf(each.name)] } : each,
  );
  const refusals = [...(inputs.some(({ kind }) => CHECKED_INPUTS.includes(kind)) ? [400] : []), ...security.refusals];
  return {
    summary: options.summary,
    description: options.description,
    tags: info.tags.length > 0 ? info.tags : undefined,
    deprecated: innermost(level, 'deprecated') || undefined,
    security: requirementsOf(info, security),
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody: requestBodyOf(inputs, schemas),
    responses: responsesOf(route, method, refusals, schemas),
  };
}

function webhookOf({ name, methods, body, options }: WebhookDescription, schemas: Schemas): Record<string, Operation> {
  const { summary, description, tags, deprecated, responses = WEBHOOK_RESPONSES } = options;
  const operation = (method: string): Operation => ({
    operationId: identifier(`webhook ${name} ${methods.length > 1 ? method.toLowerCase() : ''}`),
    ...{ summary, description, tags, deprecated },
    parameters: ['id', 'timestamp', 'signature'].map((part) => ({
      name: `webhook-${part}`,
      in: 'header',
      required: true,
      schema: { type: 'string' },
    })),
    requestBody: requestBodyOf(body ? [body] : [], schemas),
    responses: Object.fromEntries(
      Object.entries(responses).map(([status, spec]) => [status, responseOf(Number(status), spec, schemas)]),
    ),
  });
  return Object.fromEntries(methods.map((method) => [method.toLowerCase(), operation(method)]));
}

export function buildDocument(
  routes: readonly DescribedRoute[],
  webhooks: readonly WebhookDescription[],
  options: OpenApiOptions,
): OpenApiDocument {
  const schemas = new Schemas();
  const schemes = securitySchemesOf(routes, options);
  const operations = routes.flatMap((route) => route.info.methods.map((method) => [route, method] as const));
  const ids = operationIds(operations);
  const firstOfShape = new Map<string, string>();
  const paths: OpenApiDocument['paths'] = {};
  for (const [index, [route, method]] of operations.entries()) {
    const shape = shapeOf(route.info.path).replace(/\*$/, ':');
    const path = firstOfShape.get(shape) ?? route.info.path;
    firstOfShape.set(shape, path);
    const key = template(path);
    paths[key] ??= {};
    paths[key][method.toLowerCase()] ??= {
      operationId: ids[index],
      ...operationOf(route, method, path, schemas, schemes),
    };
  }

  const events = webhooks
    .filter((each) => each.options.includeInSchema !== false)
    .map((each) => [each.name, webhookOf(each, schemas)]);
  const info = defined(Object.fromEntries(INFO_FIELDS.map((name) => [name, options[name]])));
  const document = {
    openapi: '3.1.0',
    info: { title: 'API', version: '0.0.0', ...info },
    servers: options.servers,
    tags: options.tags,
    paths,
    webhooks: events.length > 0 ? Object.fromEntries(events) : undefined,
    components: { schemas: schemas.settle(), securitySchemes: schemes.all },
  };
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}
