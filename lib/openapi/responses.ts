import { statusPhrase } from '../errors';
import { isDescribed } from '../input/dto/description';
import type { Profile } from '../input/dto/profile';
import { isDto } from '../input/dto/shape';
import { scalarOfType } from '../input/scalars';
import type { JsonSchema } from '../input/standard-schema';
import { outputProfileAt } from '../pipeline/model-tree';
import { innermost, mergeLevelOptions } from '../routing/level';
import type { ResponseSpec } from '../routing/response-spec';
import type { HandlerRoute } from '../routing/route-table';
import { type AbstractClass, lineage } from '../support';
import type { Schemas } from './schemas';
import * as kinds from '../responses';

type ResponseObject = { description: string; content?: object };

const TEXT = { type: 'string' };
const BINARY = { type: 'string', format: 'binary' };

/** With the schema of a body that is not the model itself. */
const MEDIA_TYPES = new Map<unknown, [mediaType: string, schema?: JsonSchema]>([
  [kinds.JsonResponse, ['application/json']],
  [kinds.XmlResponse, ['application/xml']],
  [kinds.YamlResponse, ['application/yaml']],
  [kinds.MessagePackResponse, ['application/vnd.msgpack']],
  [kinds.NdjsonResponse, ['application/x-ndjson']],
  [kinds.HtmlResponse, ['text/html', TEXT]],
  [kinds.TextResponse, ['text/plain', TEXT]],
  [kinds.CsvResponse, ['text/csv', TEXT]],
  [kinds.EventStreamResponse, ['text/event-stream', TEXT]],
  [kinds.ImageResponse, ['image/*', BINARY]],
  [kinds.FileResponse, ['application/octet-stream', BINARY]],
  [kinds.StreamingResponse, ['application/octet-stream', BINARY]],
  [Buffer, ['application/octet-stream', BINARY]],
  [String, ['text/plain', TEXT]],
]);

const FAILURE = {
  type: 'object',
  properties: { loc: { type: 'array', items: { type: ['string', 'integer'] } }, type: TEXT, msg: TEXT },
  required: ['loc', 'type', 'msg'],
};
const REFUSAL = {
  type: 'object',
  properties: { detail: TEXT, errors: { type: 'array', items: FAILURE } },
  required: ['detail', 'errors'],
};

export function responseOf(status: number, spec: ResponseSpec, schemas: Schemas, profile?: Profile): ResponseObject {
  const { model, description, mediaType } = spec;
  const hasBody = model !== undefined || mediaType !== undefined;
  const content = hasBody
    ? { [mediaType ?? 'application/json']: { schema: schemas.ofOutput(model, profile) } }
    : undefined;
  return { description: description ?? statusPhrase(status), content };
}

function successOf({ info, level, options }: HandlerRoute, method: string, schemas: Schemas): [number, object] {
  // Reflection sees a declared return type unless it is a promise or a list.
  const declared = Reflect.getMetadata('design:returntype', info.controller.prototype, info.member) as
    AbstractClass | undefined;
  const model =
    options.returns ?? (isDto(declared) || isDescribed(declared) || scalarOfType(declared) ? declared : undefined);
  const classes = [declared, innermost(level, 'responseClass'), model].flatMap((type) =>
    typeof type === 'function' ? lineage(type as AbstractClass) : [],
  );
  const [mediaType, fixed] = classes.map((type) => MEDIA_TYPES.get(type)).find(Boolean) ?? ['application/json'];

  let usual = method === 'POST' && mediaType !== 'text/html' ? 201 : 200;
  if (classes.includes(kinds.RedirectResponse)) usual = 307;
  const status = options.status ?? usual;
  const hasBody = method !== 'HEAD' && status !== 204 && status !== 205 && !(status >= 300 && status < 400);
  const content = hasBody
    ? { [mediaType]: { schema: fixed ?? schemas.ofOutput(model, outputProfileAt(level)) } }
    : undefined;
  return [status, { description: statusPhrase(status), content }];
}

/** `refusals` are the statuses that the route's checks and guards give. */
export function responsesOf(
  route: HandlerRoute,
  method: string,
  refusals: readonly number[],
  schemas: Schemas,
): Record<number, object> {
  const responses: Record<number, object> = Object.fromEntries([successOf(route, method, schemas)]);
  for (const status of refusals) responses[status] = { description: statusPhrase(status) };
  const given =
    mergeLevelOptions(route.level.chain.map(({ options }) => ({ responses: options.responses }))).responses ?? {};
  if (refusals.includes(400) && given[400] !== false && given[400]?.model === undefined) {
    const schema = schemas.named(REFUSAL, 'out', 'RequestValidationError', () => REFUSAL);
    responses[400] = { ...responses[400], content: { 'application/json': { schema } } };
  }
  for (const [status, spec] of Object.entries(given)) {
    if (spec === false) {
      delete responses[Number(status)];
      continue;
    }
    const { description, content } = responseOf(Number(status), spec, schemas, outputProfileAt(route.level));
    responses[Number(status)] = { ...responses[Number(status)], description, ...(content && { content }) };
  }
  return responses;
}
