import { types } from 'node:util';
import { messageOf, misconfigured } from '../errors';
import type { Checkers } from '../input/dto/checker';
import { Failures } from '../input/failures';
import { compileModel, type InputModel } from '../input/model';
import type { Serializer } from '../output/serializer';
import type { Delivery } from './attempt';
import type { WebhookDescription } from './declaration';
import { DeclaredFields, type ToWire } from './declared';

type Content = Pick<Delivery, 'contentType' | 'body'>;

export type PayloadEncoder = (payload: unknown) => Promise<Content>;

const MAX_FAILURES = 20;
const NOTHING: Content = { contentType: undefined, body: Buffer.alloc(0) };

function json(text: string): Content {
  return { contentType: 'application/json', body: Buffer.from(text) };
}

function refuse(problem: string): never {
  throw new TypeError(problem);
}

function compileChecked(model: InputModel, checkers: Checkers, serializer: Serializer): PayloadEncoder {
  const check = compileModel(model, checkers);
  const toWire: ToWire = (value) => (value === undefined ? undefined : JSON.parse(serializer.toJson(value)));
  const declared = new DeclaredFields(toWire);

  return async (payload) => {
    // Made before the check, whose transforms could change the data.
    const text = JSON.stringify(await declared.of(model, toWire(payload))) ?? 'null';
    const failures = new Failures(MAX_FAILURES);
    await check(JSON.parse(text), 'json', ['payload'], failures);
    await failures.settled();
    if (failures.list.length === 0) return json(text);
    return refuse(failures.list.map(({ loc, msg }) => `${loc.join('.')}: ${msg}`).join('\n  '));
  };
}

function compileContent(
  { body }: WebhookDescription,
  checkers: () => Checkers,
  serializer: Serializer,
): PayloadEncoder {
  switch (body?.model.kind) {
    case undefined:
      return async () => refuse('It has no @Body(), so the payload must be undefined.');
    case 'text':
      return async (payload) =>
        typeof payload === 'string'
          ? { contentType: 'text/plain; charset=utf-8', body: Buffer.from(payload) }
          : refuse('The payload must be a string.');
    case 'bytes':
      return async (payload) =>
        types.isUint8Array(payload)
          ? { contentType: 'application/octet-stream', body: Buffer.from(payload) }
          : refuse('The payload must be a Buffer or a Uint8Array.');
    case 'unchecked':
      return async (payload) => json(serializer.toJson(payload));
    default:
      return compileChecked(body!.model as InputModel, checkers(), serializer);
  }
}

/** Gives a function from a payload to the bytes to sign, which are checked as the receiver will read them. */
export function compilePayload(
  webhook: WebhookDescription,
  checkers: () => Checkers,
  serializer: Serializer,
): PayloadEncoder {
  const { name, owner, member, body } = webhook;
  const encode = compileContent(webhook, checkers, serializer);
  return async (payload) => {
    try {
      if (payload !== undefined) return await encode(payload);
      return body?.required ? refuse('The payload is required.') : NOTHING;
    } catch (error) {
      // Even a validator's own HttpException: the client of the handler that sends is not to blame.
      throw misconfigured(
        'FW_BAD_PAYLOAD',
        `The payload of the webhook '${name}' does not fit ${owner.name}.${member}.\n  ${messageOf(error)}`,
        error,
      );
    }
  };
}
