import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

export interface RawResponse {
  status: number;
  /** The status line and the headers, as sent. */
  head: string;
  headers: Record<string, string>;
  /** Latin-1, without chunk framing. */
  body: string;
}

/** An HTTP/1 client that sends exactly the bytes it is given. Strings are Latin-1. */
export class RawClient {
  readonly socket: Socket;
  /** Settles when the server has ended or reset the connection. */
  readonly closed: Promise<void>;
  #received = '';
  #ended = false;
  #wake = (): void => {};

  constructor(socket: Socket) {
    this.socket = socket;
    // A server may answer and close while the client still writes. Node would then discard the unread answer.
    const { _write: write, _writev: writev } = socket;
    socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, () => done());
    socket._writev = (chunks, done) => writev!.call(socket, chunks, () => done());
    socket.on('data', (chunk: Buffer) => {
      this.#received += chunk.toString('latin1');
      this.#wake();
    });
    this.closed = new Promise((resolve) => {
      const end = (): void => {
        this.#ended = true;
        this.#wake();
        resolve();
      };
      socket.on('end', end).on('error', end).on('close', end);
    });
  }

  static async connect(port: number, host = '127.0.0.1'): Promise<RawClient> {
    const socket = connect({ port, host, allowHalfOpen: true, noDelay: true });
    await once(socket, 'connect');
    return new RawClient(socket);
  }

  get ended(): boolean {
    return this.#ended;
  }

  send(bytes: string): this {
    this.socket.write(bytes, 'latin1');
    return this;
  }

  /** Sends a request and reads its answer. */
  request(bytes: string): Promise<RawResponse> {
    return this.send(bytes).response(bytes.startsWith('HEAD '));
  }

  /** The next response, interim ones included. Rejects if the connection ends before it is whole. */
  async response(toHead = false): Promise<RawResponse> {
    const head = await this.until('\r\n\r\n');
    const [statusLine, ...lines] = head.split('\r\n');
    if (!/^HTTP\/1\.1 \d{3} /.test(statusLine!)) throw new Error(`Not a status line: ${statusLine}`);
    const status = Number(statusLine!.slice(9, 12));
    const headers: Record<string, string> = {};
    for (const line of lines) {
      const name = line.slice(0, line.indexOf(':')).toLowerCase();
      const value = line.slice(name.length + 1).trim();
      headers[name] = name in headers ? `${headers[name]}, ${value}` : value;
    }
    const hasBody = !toHead && status >= 200 && status !== 204 && status !== 304;
    return { status, head, headers, body: hasBody ? await this.#body(headers) : '' };
  }

  /** Reads past the next `mark`, and returns what came before it. */
  async until(mark: string): Promise<string> {
    await this.#waitFor(() => this.#received.includes(mark));
    return (await this.take(this.#received.indexOf(mark) + mark.length)).slice(0, -mark.length);
  }

  async take(length: number): Promise<string> {
    await this.#waitFor(() => this.#received.length >= length);
    const taken = this.#received.slice(0, length);
    this.#received = this.#received.slice(length);
    return taken;
  }

  /** Whatever is unread when the connection ends. */
  async rest(): Promise<string> {
    await this.closed;
    return this.take(this.#received.length);
  }

  destroy(): void {
    this.socket.destroy();
  }

  async #body(headers: Record<string, string>): Promise<string> {
    if (headers['content-length']) return this.take(Number(headers['content-length']));
    if (headers['transfer-encoding'] !== 'chunked') return this.rest();
    let body = '';
    for (let size; (size = Number(`0x${await this.until('\r\n')}`)) > 0; await this.take(2))
      body += await this.take(size);
    await this.until('\r\n');
    return body;
  }

  async #waitFor(condition: () => boolean): Promise<void> {
    while (!condition()) {
      if (this.#ended) throw new Error(`The connection ended after ${JSON.stringify(this.#received.slice(0, 200))}`);
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }
}

/** A request head with a Host. */
export function head(method: string, target: string, ...headers: string[]): string {
  return [`${method} ${target} HTTP/1.1`, 'Host: test', ...headers, '', ''].join('\r\n');
}

export function get(target: string, ...headers: string[]): string {
  return head('GET', target, ...headers);
}

export function post(target: string, body: string, ...headers: string[]): string {
  return head('POST', target, `Content-Length: ${body.length}`, ...headers) + body;
}
