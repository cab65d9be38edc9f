/** A response that has been read whole. */
export class TestResponse {
  /** That of the first answer, since a redirect is not followed. */
  readonly status: number;
  /** By lower-case name. `set-cookie` is in `cookies` instead. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** The `Set-Cookie` lines. */
  readonly cookies: readonly string[];
  /** The body, decompressed if it was sent compressed. */
  readonly bytes: Buffer;

  /** @internal */
  constructor(response: Response, bytes: Buffer) {
    this.status = response.status;
    this.headers = Object.fromEntries([...response.headers].filter(([name]) => name !== 'set-cookie'));
    this.cookies = [...response.headers.getSetCookie()];
    this.bytes = bytes;
  }

  /** The body, decoded as UTF-8. */
  get text(): string {
    return this.bytes.toString();
  }

  /** Nothing checks the value against `T`. */
  json<T = unknown>(): T {
    try {
      return JSON.parse(this.text) as T;
    } catch (error) {
      const excerpt = JSON.stringify(this.text.slice(0, 200));
      throw new Error(`The ${this.status} response is not JSON: ${excerpt}`, { cause: error });
    }
  }
}
