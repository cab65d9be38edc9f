import { HttpException } from '../errors';
import { isRecord } from '../support';

interface NestException extends Error {
  getStatus(): number;
  getResponse(): unknown;
}

/** An HTTP client's error may have both methods too, but its status is not meant for our caller. */
function isNestException(error: unknown): error is NestException {
  if (!isRecord(error)) return false;
  return ['getStatus', 'getResponse', 'initMessage'].every((name) => typeof error[name] === 'function');
}

/** Our exception with the status and message of one of NestJS's, or undefined for any other error. */
export function fromNestException(error: unknown): HttpException | undefined {
  if (!isNestException(error)) return undefined;
  const status = error.getStatus();
  if (!Number.isInteger(status) || status < 200 || status > 599) return undefined;
  const body = error.getResponse();
  if (!isRecord(body)) return new HttpException(Array.isArray(body) ? body : error.message, { status, cause: error });

  const isUsual = Object.keys(body).every((key) => ['statusCode', 'message', 'error'].includes(key));
  // A body of the app's own is handed on whole, so that an instance keeps what its class hides.
  const detail = isUsual && body.message ? (body.message as string | string[]) : body;
  return new HttpException(detail, { status, cause: error });
}
