import { types } from 'node:util';
import type * as Msgpackr from 'msgpackr';
import { HttpResponse, type Output, type ResponseBody } from '../http/response';
import { isBytes } from '../output/serializer';
import { asBytes, type MaybePromise } from '../support';

let packer: Msgpackr.Packr | undefined;

function isNative(value: unknown): boolean {
  return types.isDate(value) || isBytes(value);
}

/** Leaves only what the specification has; msgpackr would write `undefined` and invalid dates in ways of its own. */
function standard(value: unknown): unknown {
  if (typeof value === 'string') return value.toWellFormed();
  if (typeof value !== 'object' || value === null) return value ?? null;
  if (Array.isArray(value)) return Array.from(value, standard);
  if (types.isDate(value)) return Number.isNaN(value.getTime()) ? null : new Date(value);
  if (isBytes(value)) return asBytes(value);
  // As a Map, since msgpackr reads meaning into members named `constructor` or `toJSON`.
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return new Map(members.map(([key, member]) => [key.toWellFormed(), standard(member)]));
}

/**
 * The value that JSON would show, as MessagePack, except that bytes stay binary and dates are timestamps.
 *
 * @example
 * return new MessagePackResponse({ takenAt: new Date(), samples: buffer });
 */
export class MessagePackResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    packer ??= new (require('msgpackr') as typeof Msgpackr).Packr({ useRecords: false });
    output.response.headers['content-type'] ??= 'application/vnd.msgpack';
    return packer.pack(standard(output.toPlain(content, isNative)));
  }
}
