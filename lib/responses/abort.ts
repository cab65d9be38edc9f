import { type ExceptionDetail, HttpException, statusPhrase } from '../errors';
import type { HeadersInit } from '../http/headers';
import { HttpResponse } from '../http/response';

/**
 * Ends the request now. A string is sent as plain text, an object or list as JSON, and nothing as the status phrase.
 *
 * @example
 * if (!task) abort(404, 'No such task');
 */
export function abort(status: number, detail?: ExceptionDetail, headers?: HeadersInit): never {
  const response = new HttpResponse(detail ?? statusPhrase(status), { status });
  throw new HttpException(detail, { status, headers, response });
}
