import { request as send } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';

/** A request with no headers but these, whose answer is given both as it was sent and decoded. */
export async function ask({ url }: { url: string }, path: string, headers = {}, method = 'GET') {
  const response = await new Promise<import('node:http').IncomingMessage>((resolve, reject) =>
    send(url + path, { method, headers, agent: false }, resolve)
      .on('error', reject)
      .end(),
  );
  const bytes = await buffer(response);
  const decode = { br: brotliDecompressSync, gzip: gunzipSync }[response.headers['content-encoding']!];
  const text = (bytes.length > 0 && decode ? decode(bytes) : bytes).toString();
  return { status: response.statusCode!, headers: response.headers, bytes, text };
}
