import type * as Csv from 'csv-stringify/sync';
import { isRecord } from '../support';

export interface CsvFormat {
  /** The members to write, in order; as an object, each with its heading. Left out, those that the rows have. */
  columns?: readonly string[] | Readonly<Record<string, string>>;
  /** Whether the first line names the columns; true by default. */
  header?: boolean;
  /** A comma by default. */
  delimiter?: string;
  /** Starts with a byte-order mark, by which Excel knows UTF-8. */
  bom?: boolean;
  /** Puts `'` before a string that a spreadsheet would run as a formula; true by default. */
  escapeFormulas?: boolean;
}

let csv: typeof Csv | undefined;

// Spreadsheets skip leading space, and some take the full-width signs for the ASCII ones.
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;
// Whichever delimiter is ours, a spreadsheet may split on another.
const NEEDS_QUOTES = /[,;\t\r\n\uFEFF]/;

function textOf(value: unknown): string {
  if (typeof value !== 'object' || value === null) return String(value ?? '');
  return JSON.stringify(value, (_, member: unknown) => (typeof member === 'bigint' ? String(member) : member));
}

function keysOf(row: unknown): string[] {
  return isRecord(row) ? Object.keys(row).filter((key) => row[key] !== undefined) : [];
}

/** Writes the plain rows of one response as lines. */
export class CsvTable {
  readonly #format: CsvFormat;
  readonly #keys: ReadonlySet<string>;

  /** `known` are the rows that can be seen before the first line is written. */
  constructor(format: CsvFormat, known: readonly unknown[]) {
    const { columns } = format;
    this.#format = format;
    this.#keys = new Set(isRecord(columns) ? Object.keys(columns) : (columns ?? known.flatMap(keysOf)));
  }

  /** What comes before the first row. */
  opening(): string {
    const { bom, columns, header = true } = this.#format;
    const headings = isRecord(columns) ? Object.values(columns) : [...this.#keys];
    return (bom ? '\uFEFF' : '') + (header && headings.length > 0 ? this.lines([headings]) : '');
  }

  lines(rows: readonly unknown[]): string {
    csv ??= require('csv-stringify/sync') as typeof Csv;
    const records = rows.map((row) => this.#valuesOf(row).map((value) => this.#cell(value)));
    return csv.stringify(records, {
      delimiter: this.#format.delimiter ?? ',',
      record_delimiter: '\r\n',
      quoted_match: NEEDS_QUOTES,
      // A lone empty cell would be a blank line, which readers skip.
      quoted_empty: records.some((cells) => cells.length === 1) || undefined,
    });
  }

  #valuesOf(row: unknown): unknown[] {
    if (!isRecord(row)) return Array.isArray(row) ? row : [row];
    const late = this.#format.columns ? undefined : keysOf(row).find((key) => !this.#keys.has(key));
    const cure = 'Name the columns in `columns`.';
    if (late !== undefined) throw new TypeError(`A streamed CSV row has '${late}', which the first row lacks. ${cure}`);
    return Array.from(this.#keys, (key) => (Object.hasOwn(row, key) ? row[key] : undefined));
  }

  #cell(value: unknown): string {
    const neutralise = typeof value === 'string' && this.#format.escapeFormulas !== false && FORMULA.test(value);
    return neutralise ? `'${value}` : textOf(value);
  }
}
