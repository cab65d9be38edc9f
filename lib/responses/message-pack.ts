import { types } from 'node:util';
import type * as MessagePack from '@msgpack/msgpack';
import { HttpResponse, type Output, type ResponseBody } from '../http/response';
import { isBytes } from '../output/serializer';
import { asBytes, type MaybePromise } from '../support';

/** With `useBigInt64`, a whole number past 32 bits is a float, which every decoder gives back as a number. */
const OPTIONS = { useBigInt64: true, maxDepth: Infinity };

let library: typeof MessagePack | undefined;

function isNative(value: unknown): boolean {
  return types.isDate(value) || isBytes(value);
}

/** Leaves only what the specification has, which is no `undefined`, invalid date or lone surrogate. */
function standard(value: unknown): unknown {
  if (typeof value === 'string') return value.toWellFormed();
  if (typeof value === 'function' || typeof value === 'symbol') return null;
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (Array.isArray(value)) return Array.from(value, standard);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? null : new Date(value);
  if (isBytes(value)) return asBytes(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([key, member]) => [key.toWellFormed(), standard(member)]));
}

/**
 * The value that JSON would show, as MessagePack, except that bytes stay binary and dates are timestamps.
 *
 * @example
 * return new MessagePackResponse({ takenAt: new Date(), samples: buffer });
 */
export class MessagePackResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    library ??= require('@msgpack/msgpack') as typeof MessagePack;
    output.response.headers['content-type'] ??= 'application/vnd.msgpack';
    return asBytes(library.encode(standard(output.toPlain(content, isNative)), OPTIONS));
  }
}
