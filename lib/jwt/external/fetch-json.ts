import { isRecord } from '../../support';

const MAX_BYTES = 512 * 1024;
const MAX_REDIRECTS = 3;
const REDIRECTS = [301, 302, 303, 307, 308];

function isLoopback({ hostname }: URL): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127(\.\d+){3}$/.test(hostname);
}

/** Whether keys from there cannot be changed on their way. `namedBy` is the address whose answer led to it. */
export function isSecure(url: URL, namedBy = url): boolean {
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url) && isLoopback(namedBy));
}

/** An address that the answer from `namedBy` leads to. */
export function nextUrl(address: unknown, namedBy: URL): URL {
  const url = typeof address === 'string' ? new URL(address, namedBy) : undefined;
  if (url && isSecure(url, namedBy)) return url;
  throw new Error(`${namedBy} leads to ${String(address)}, which is no HTTPS address`);
}

async function textOf(response: Response): Promise<string> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_BYTES) throw new Error(`${response.url} sent more than ${MAX_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

/** The JSON object at an address. It follows redirects itself, so that each is checked before it is requested. */
export async function fetchJson(url: URL, signal: AbortSignal, redirects = 0): Promise<Record<string, unknown>> {
  const response = await fetch(url, { signal, redirect: 'manual', headers: { accept: 'application/json' } });
  if (response.ok) {
    const value: unknown = JSON.parse(await textOf(response));
    if (isRecord(value)) return value;
    throw new Error(`${url} sent no JSON object`);
  }
  await response.body?.cancel();
  if (!REDIRECTS.includes(response.status)) throw new Error(`${url} answered ${response.status}`);
  if (redirects === MAX_REDIRECTS) throw new Error(`${url} redirects too often`);
  return fetchJson(nextUrl(response.headers.get('location'), url), signal, redirects + 1);
}
