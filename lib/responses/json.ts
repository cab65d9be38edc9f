import { HttpResponse, JSON_TYPE, type Output, type ResponseBody } from '../http/response';
import type { MaybePromise } from '../support';

/**
 * Always JSON, even for a string or bytes.
 *
 * @example
 * return new JsonResponse(tasks.all(), { headers: { 'x-total': 42 } });
 */
export class JsonResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    output.response.headers['content-type'] ??= JSON_TYPE;
    return output.toJson(content);
  }
}
