import { after, copyBytes, type MaybePromise } from '../support';

/** The compressed forms of stored bodies. They are held weakly, so the compressor's own limit bounds their memory. */
const codedForms = new WeakMap<Buffer, Map<string, WeakRef<Buffer>>>();

/**
 * A cache's bytes, as one request sends them. Code of the app's may change or transfer what it is given, so it gets
 * copies. Where none can see the response, the bytes are lent as they are.
 */
export class StoredBody {
  readonly #bytes: Buffer;
  readonly #isSeenByApp: boolean;
  readonly #lent: Buffer[] = [];

  constructor(bytes: Buffer, isSeenByApp: boolean) {
    this.#bytes = bytes;
    this.#isSeenByApp = isSeenByApp;
  }

  content(): Buffer {
    return this.#give(this.#bytes);
  }

  /** The response's `body` in a coding. `compress` gives shared bytes, and is spared if the body is still the stored one. */
  coded(body: Buffer, coding: string, compress: () => MaybePromise<Buffer>): MaybePromise<Buffer> {
    if (body !== this.#bytes && !body.equals(this.#bytes)) return after(compress(), copyBytes);
    const forms = codedForms.get(this.#bytes) ?? new Map<string, WeakRef<Buffer>>();
    const known = forms.get(coding)?.deref();
    if (known) return this.#give(known);
    codedForms.set(this.#bytes, forms);
    return after(compress(), (form) => {
      forms.set(coding, new WeakRef(form));
      return this.#give(form);
    });
  }

  hasLent(content: unknown): content is Buffer {
    return this.#lent.includes(content as Buffer);
  }

  #give(bytes: Buffer): Buffer {
    if (this.#isSeenByApp) return copyBytes(bytes);
    this.#lent.push(bytes);
    return bytes;
  }
}
