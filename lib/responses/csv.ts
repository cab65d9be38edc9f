import { HttpResponse, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import { isSource, openSource, type StreamSource } from '../http/streams';
import { isRecord, type MaybePromise } from '../support';
import { badContent, badValue } from './checks';
import { type CsvFormat, CsvTable } from './csv-table';
import { dispositionHeader } from './disposition';

/** The columns and format of a `CsvResponse`, and whether it is a download. */
export interface CsvOptions extends ResponseOptions, CsvFormat {
  /** Makes the response a download with this name. */
  filename?: string;
}

/** A BigInt stays a number, so that its minus sign is not taken for a formula. */
function plainRow(row: unknown, output: Output): unknown {
  return output.toPlain(row, (value) => typeof value === 'bigint');
}

async function* streamRows(rows: AsyncIterable<unknown>, format: CsvFormat, output: Output): AsyncGenerator<string> {
  let table: CsvTable | undefined;
  for await (const given of rows) {
    const row = plainRow(given, output);
    // The heading waits for the first row, so that a source which fails at once gets an error response.
    const isFirst = !table;
    table ??= new CsvTable(format, [row]);
    yield (isFirst ? table.opening() : '') + table.lines([row]);
  }
  if (!table) yield new CsvTable(format, []).opening();
}

/**
 * A table of rows, each an object or a list. A list of rows is sent whole, and any other iterable as its rows come.
 * `null` is an empty body.
 *
 * @example
 * return new CsvResponse(orders, { filename: 'orders.csv', columns: { id: 'Order', total: 'Total' } });
 */
export class CsvResponse<Row = unknown> extends HttpResponse<StreamSource<Row>> {
  static override readonly optionNames = [
    ...HttpResponse.optionNames,
    ...['columns', 'header', 'delimiter', 'bom', 'escapeFormulas', 'filename'],
  ];

  readonly #format: CsvFormat;

  constructor(rows: MaybePromise<StreamSource<Row> | null>, options: CsvOptions = {}) {
    super(rows as MaybePromise<StreamSource<Row>>, options);
    const { columns, delimiter, filename } = options;
    if (columns !== undefined && !Array.isArray(columns) && !isRecord(columns))
      throw badValue(this, 'columns', columns, 'a list of keys, or an object of headings by key');
    if (delimiter !== undefined && !/^[^"\r\n]$/.test(delimiter))
      throw badValue(this, 'delimiter', delimiter, 'one character that is no quote or line break');
    if (filename !== undefined) this.headers['content-disposition'] ??= dispositionHeader('attachment', filename);
    this.#format = { ...options };
  }

  override render(rows: StreamSource<Row> | null, output: Output): MaybePromise<ResponseBody> {
    if (rows !== null && !isSource(rows)) throw badContent(this, rows, 'a list, an iterable or a stream of rows');
    output.response.headers['content-type'] ??= 'text/csv; charset=utf-8';
    if (rows === null) return '';
    if (!Array.isArray(rows)) return streamRows(openSource(rows, output.ctx), this.#format, output);
    const plain = Array.from(rows, (row) => plainRow(row, output));
    const table = new CsvTable(this.#format, plain);
    return table.opening() + table.lines(plain);
  }
}
