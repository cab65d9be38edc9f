import { HttpException, RequestValidationError } from '../../errors';

export function badBody(type: string, msg: string): RequestValidationError {
  return new RequestValidationError([{ loc: ['body'], type, msg }], msg);
}

export function tooLarge(what: string, limit: number, unit = 'bytes'): HttpException {
  return new HttpException(`${what} over the limit of ${limit} ${unit}.`, { status: 413 });
}

export function unsupported(detail: string, headers?: Record<string, string>): HttpException {
  return new HttpException(detail, { status: 415, headers });
}
