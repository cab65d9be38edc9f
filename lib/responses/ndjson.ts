import { HttpResponse, type Output, type ResponseBody } from '../http/response';
import { isSource, openSource, type StreamSource } from '../http/streams';
import type { MaybePromise } from '../support';
import { badContent } from './checks';

async function* lines(items: AsyncIterable<unknown>, output: Output): AsyncGenerator<string> {
  for await (const item of items) yield `${output.toJson(item)}\n`;
}

/**
 * One line of JSON for each item. A list is sent whole, and any other iterable as its items come.
 *
 * @example
 * return new NdjsonResponse(orders.cursor());
 */
export class NdjsonResponse<T = unknown> extends HttpResponse<StreamSource<T>> {
  override render(items: StreamSource<T>, output: Output): MaybePromise<ResponseBody> {
    if (!isSource(items)) throw badContent(this, items, 'a list, an iterable or a stream');
    output.response.headers['content-type'] ??= 'application/x-ndjson; charset=utf-8';
    if (Array.isArray(items)) return Array.from(items, (item) => `${output.toJson(item)}\n`).join('');
    return lines(openSource(items, output.ctx), output);
  }
}
