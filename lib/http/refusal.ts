import { HttpException } from '../errors';
import { asOwnResponse } from './own-response';
import { HttpResponse } from './response';

/** For what the app's own function gave in place of a value: throws it if it is a refusal, such as `forbidden()`. */
export function throwIfRefusal(value: unknown): void {
  if (value instanceof HttpException) throw value;
  // Nothing else is read of another value, since a cache may be watching what is read of it.
  const isResponse = value instanceof HttpResponse || Object(value)[Symbol.toStringTag] === 'Response';
  if (!isResponse || (value as Response).status < 300) return;
  const response = asOwnResponse(value);
  if (response) throw new HttpException(undefined, { status: response.status, response });
}
