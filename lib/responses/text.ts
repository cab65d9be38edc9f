import { HttpResponse, type Output, renderByType, type ResponseBody, TEXT } from '../http/response';
import { asBytes, isBlob, isStream, type MaybePromise } from '../support';
import { badContent } from './checks';

function renderText(response: HttpResponse, content: unknown, output: Output): ResponseBody {
  if (typeof content !== 'object' || content === null) return String(content ?? '');
  if (asBytes(content) || isStream(content) || isBlob(content)) return renderByType(content, output);
  // The results of template libraries have a `toString` of their own; data does not.
  const text = typeof content.toString === 'function' && !Array.isArray(content) ? content.toString() : undefined;
  if (text !== undefined && text !== Object.prototype.toString.call(content)) return text;
  throw badContent(response, content, 'a string, bytes or a stream');
}

/**
 * Plain text.
 *
 * @example
 * return new TextResponse('User-agent: *\nDisallow: /admin');
 */
export class TextResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    output.response.headers['content-type'] ??= TEXT;
    return renderText(this, content, output);
  }
}

/**
 * Markup, sent as it is: nothing in it is escaped.
 *
 * @example
 * return new HtmlResponse('<h1>Tasks</h1>');
 */
export class HtmlResponse<T = unknown> extends HttpResponse<T> {
  override render(content: T, output: Output): MaybePromise<ResponseBody> {
    output.response.headers['content-type'] ??= 'text/html; charset=utf-8';
    return renderText(this, content, output);
  }
}
