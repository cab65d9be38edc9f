import { type Server, STATUS_CODES } from 'node:http';
import type { HeaderMap } from '../../http/headers';

/** Node or Fastify acts on these, and does not only send them. */
const SPECIAL_NAMES = /^(connection|content-length|cookie|date|expect|keep-alive|trailer|transfer-encoding)$/;
const PLAIN_NAME = /^[a-z\d-]+$/;
const PLAIN_VALUE = /^[\t -~]*$/;
const MAX_KNOWN_NAMES = 256;

/** The line that was last made for each name. Most values are constants, which then need no second check. */
const lastLines = new Map<string, { value: string | undefined; line: string }>();
const statusLines: string[] = [];

/** A template or `+` would give a tree of pieces, which V8 then walks again for every response. */
function flat(...pieces: (string | number)[]): string {
  return pieces.join('');
}

/** Undefined for a header that is not plain. */
function lineOf(name: string, value: unknown): string | undefined {
  let last = lastLines.get(name);
  if (last !== undefined && last.value === value) return last.line;
  if (typeof value !== 'string' || !PLAIN_VALUE.test(value)) return undefined;
  // Fastify rewrites a JSON type that names no charset.
  if (name === 'content-type' && (value === '' || (/json/i.test(value) && !value.endsWith('; charset=utf-8'))))
    return undefined;
  if (last === undefined) {
    if (!PLAIN_NAME.test(name) || SPECIAL_NAMES.test(name)) return undefined;
    if (lastLines.size === MAX_KNOWN_NAMES) lastLines.clear();
    last = { value, line: '' };
    lastLines.set(name, last);
  }
  last.value = value;
  last.line = flat(name, ': ', value, '\r\n');
  return last.line;
}

function linesOf(name: string, values: readonly string[]): string | undefined {
  const lines = values.map((value) => lineOf(name, value));
  return lines.includes(undefined) || name === 'content-type' ? undefined : lines.join('');
}

/** Writes the heads of responses, with the bytes that Fastify and Node would write. */
export class ResponseHeads {
  readonly #server: Server;
  #second = 0;
  #keepAliveTimeout = 0;
  #ending = '';

  constructor(server: Server) {
    this.#server = server;
  }

  /** `length` is undefined for a status that has none. Gives undefined for headers that are better left to Fastify. */
  format(status: number, headers: HeaderMap, length: number | undefined): string | undefined {
    statusLines[status] ??= flat('HTTP/1.1 ', status, ' ', STATUS_CODES[status] ?? 'unknown', '\r\n');
    let head = statusLines[status];
    for (const name in headers) {
      const value = headers[name]!;
      const lines = Array.isArray(value) ? linesOf(name, value) : lineOf(name, value);
      if (lines === undefined) return undefined;
      head += lines;
    }
    if (length !== undefined) head += `content-length: ${length}\r\n`;
    return head + this.#dateAndConnection();
  }

  #dateAndConnection(): string {
    const second = Math.floor(Date.now() / 1000);
    const { keepAliveTimeout } = this.#server;
    if (second !== this.#second || keepAliveTimeout !== this.#keepAliveTimeout) {
      this.#second = second;
      this.#keepAliveTimeout = keepAliveTimeout;
      const date = new Date(second * 1000).toUTCString();
      const keepAlive = keepAliveTimeout ? `Keep-Alive: timeout=${Math.floor(keepAliveTimeout / 1000)}\r\n` : '';
      this.#ending = flat('Date: ', date, '\r\nConnection: keep-alive\r\n', keepAlive, '\r\n');
    }
    return this.#ending;
  }
}
