import { BYTES, type Chunk, HttpResponse, type Output, renderByType, type ResponseBody } from '../http/response';
import { isSource, openSource, type StreamSource } from '../http/streams';
import { asBytes, isBlob, isStream, type MaybePromise } from '../support';
import { badContent } from './checks';

export type Chunks = StreamSource<Chunk> | Chunk | Blob;

/**
 * Sends strings or bytes as they come, from a stream or any iterable, no faster than the client reads.
 *
 * @example
 * return new StreamingResponse(child.stdout, { mediaType: 'text/plain' });
 */
export class StreamingResponse extends HttpResponse<Chunks> {
  override render(content: Chunks, output: Output): MaybePromise<ResponseBody> {
    if (isBlob(content)) return renderByType(content, output);
    output.response.headers['content-type'] ??= BYTES;
    if (isStream(content) || typeof content === 'string') return content as ResponseBody;
    if (isSource(content)) return openSource(content as Iterable<Chunk>, output.ctx);
    const bytes = asBytes(content);
    if (bytes) return bytes;
    throw badContent(this, content, 'a stream, or an iterable of strings or bytes');
  }
}
