import { types } from 'node:util';
import { type ExceptionDetail, HttpException, statusPhrase } from '../errors';
import { HttpResponse, JSON_TYPE, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import type { MaybePromise } from '../support';
import { badValue } from './checks';

function detailOf(content: ExceptionDetail | undefined): ExceptionDetail | undefined {
  if (content instanceof HttpException) return content.detail;
  // An error's other members, such as a failed query or a request's credentials, stay inside.
  return content instanceof Error || types.isNativeError(content) ? content.message : content;
}

/**
 * Answers `{ "detail": … }` like an `HttpException`, but is returned, so no exception handler sees it.
 * Its status is 500, unless the route or the error being handled has an error status.
 *
 * @example
 * return new ErrorResponse('The mail server does not answer.', { status: 502 });
 */
export class ErrorResponse extends HttpResponse<ExceptionDetail | undefined> {
  constructor(detail?: MaybePromise<ExceptionDetail | undefined>, options?: ResponseOptions) {
    super(detail, options);
    if (this.status < 400) throw badValue(this, 'status', this.status, 'an error status, from 400 to 599');
  }

  /** @internal */
  override statusFor(suggested = 500): number {
    return suggested >= 400 ? suggested : 500;
  }

  override render(content: ExceptionDetail | undefined, output: Output): MaybePromise<ResponseBody> {
    output.response.headers['content-type'] ??= JSON_TYPE;
    return output.toJson({ detail: detailOf(content) ?? statusPhrase(output.status) });
  }
}
