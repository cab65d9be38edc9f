import { isPlain } from '../support';
import { isObject } from './class-rules';

/** How many levels of an envelope are searched. */
const ENVELOPE_DEPTH = 4;

/** What a handler returned, so that it can be found again in what interceptors and response classes make of it. */
export class HandlerResult {
  readonly #value: unknown;
  #items: ReadonlySet<unknown> | undefined;
  readonly #columns = new Map<string, ReadonlySet<unknown>>();

  constructor(value: unknown) {
    this.#value = value;
  }

  /** Whether this is the returned value, or one of its items. */
  has(candidate: object): boolean {
    if (candidate === this.#value) return true;
    if (!Array.isArray(this.#value)) return false;
    this.#items ??= new Set(this.#value);
    return this.#items.has(candidate);
  }

  /** Whether this is a plain record most of whose members are those of the returned value, or of its items. */
  isCopy(candidate: object): boolean {
    if (!isPlain(candidate)) return false;
    const entries = Object.entries(candidate);
    const shared = entries.filter(([key, member]) => member !== undefined && this.#column(key).has(member));
    return shared.length > entries.length / 2;
  }

  #column(key: string): ReadonlySet<unknown> {
    let column = this.#columns.get(key);
    if (!column) {
      const rows = [this.#value].flat().filter(isObject);
      column = new Set(rows.map((row) => Reflect.get(row, key)));
      this.#columns.set(key, column);
    }
    return column;
  }

  /** Whether the handler returned null or a primitive, and the record has it as a member. */
  isPrimitiveIn(record: object): boolean {
    return !isObject(this.#value) && Object.values(record).includes(this.#value);
  }

  /** Whether the record is the returned value with more members, as a spread makes it. */
  isSpreadInto(record: object): boolean {
    const keys = isObject(this.#value) ? Object.keys(this.#value) : [];
    return keys.length > 0 && keys.every((key) => key in record);
  }

  isInside(value: unknown, depth = ENVELOPE_DEPTH): boolean {
    if (!isObject(value) || ArrayBuffer.isView(value)) return false;
    return this.has(value) || (depth > 0 && Object.values(value).some((member) => this.isInside(member, depth - 1)));
  }
}
