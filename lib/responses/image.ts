import { BYTES, HttpResponse, type Output, type ResponseBody } from '../http/response';
import { toBuffer } from '../http/chunk';
import { openSource, type Source, type StreamSource } from '../http/streams';
import { asBytes, isBlob, isStream, joinBytes, type MaybePromise } from '../support';
import { badContent } from './checks';

type Image = Uint8Array | ArrayBuffer | Blob | Exclude<StreamSource<Uint8Array>, Iterable<Uint8Array>>;

const SIGNATURE_LENGTH = 12;

// Over the first bytes in hex. SVG is absent on purpose: it can hold scripts, so an upload must not pass for one.
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^89504e470d0a1a0a/, 'image/png'],
  [/^ffd8ff/, 'image/jpeg'],
  [/^474946383[79]61/, 'image/gif'],
  [/^52494646.{8}57454250/, 'image/webp'],
  [/^.{8}66747970617669(66|73)/, 'image/avif'],
  [/^.{8}66747970686569(63|78)/, 'image/heic'],
  [/^(ff0a|0000000c4a584c200d0a870a)/, 'image/jxl'],
  [/^(49492a00|4d4d002a)/, 'image/tiff'],
  [/^424d/, 'image/bmp'],
  [/^00000100/, 'image/x-icon'],
];

function sniff(bytes: Buffer): string {
  const start = bytes.toString('hex', 0, SIGNATURE_LENGTH);
  return SIGNATURES.find(([signature]) => signature.test(start))?.[1] ?? BYTES;
}

async function sniffStream(source: Source<Uint8Array>, { response }: Output): Promise<ResponseBody> {
  let start: Buffer = Buffer.alloc(0);
  let ended = false;
  while (!ended && start.length < SIGNATURE_LENGTH) {
    const next = await source.next();
    if (next.done) ended = true;
    else start = joinBytes([start, toBuffer(next.value)]);
  }
  response.headers['content-type'] = sniff(start);
  return (async function* () {
    yield start;
    if (!ended) yield* source;
  })();
}

/**
 * An image from bytes, a Blob or a stream. Without `mediaType`, its first bytes tell the type.
 *
 * @example
 * return new ImageResponse(await thumbnails.of(id), { headers: { 'cache-control': 'max-age=3600' } });
 */
export class ImageResponse extends HttpResponse<Image> {
  override render(content: Image, output: Output): MaybePromise<ResponseBody> {
    const { headers } = output.response;
    const bytes = asBytes(content);
    if (bytes) {
      headers['content-type'] ??= sniff(bytes);
      return bytes;
    }
    // An uploaded Blob's own type is only what its sender claims.
    if (isBlob(content)) headers['content-length'] = String(content.size);
    const chunks = isBlob(content) ? content.stream() : content;
    if (!isStream(chunks)) throw badContent(this, content, 'bytes, a Blob or a stream; for a path, use FileResponse');
    const source = openSource(chunks as StreamSource<Uint8Array>, output.ctx);
    return headers['content-type'] ? source : sniffStream(source, output);
  }
}
