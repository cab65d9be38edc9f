import type { Output } from '../http/response';
import { classOf, hasRules } from '../output/class-rules';
import { isRecord } from '../support';

/** One item of an `EventStreamResponse`. */
export interface ServerSentEvent<Data = unknown> {
  /** The name that clients listen for; `message` if left out. */
  event?: string;
  /** A string is sent as it is, and anything else as JSON. */
  data?: Data;
  /** A client that reconnects sends the last one back, as `Last-Event-ID`. */
  id?: string | number;
  /** Milliseconds that the client waits before it reconnects. */
  retry?: number;
}

const FIELDS = ['event', 'data', 'id', 'retry'];

export function isDelay(value: unknown): value is number {
  // Node's timers fire at once for anything larger.
  return Number.isInteger(value) && (value as number) >= 0 && (value as number) < 2 ** 31;
}

/** These fields cannot span lines, and clients ignore an id that holds NUL. */
function oneLine(value: string | number): string {
  return String(value).replace(/[\r\n\0]/g, ' ');
}

function checked(given: unknown): ServerSentEvent {
  if (typeof given === 'string') return { data: given };
  const cure = 'Give a string, or { event, data, id, retry } with the value in data.';
  if (!isRecord(given) || ArrayBuffer.isView(given)) throw new TypeError(`An item is not an event. ${cure}`);
  const unknown = Object.keys(given).find((name) => !FIELDS.includes(name));
  if (unknown !== undefined) throw new TypeError(`An event has no field '${unknown}'. ${cure}`);
  if (given.retry !== undefined && !isDelay(given.retry))
    throw new TypeError("An event's retry must be a whole number of milliseconds.");
  return given;
}

/** One event in the `text/event-stream` format of the HTML standard. */
export function formatEvent(given: unknown, output: Output): string {
  // Reading the fields of an instance would pass over what its class hides.
  const isDecorated = isRecord(given) && hasRules(classOf(given));
  const { event, data, id, retry } = checked(isDecorated ? output.ctx.setup.serializer.toPlain(given) : given);
  let text = '';
  if (event) text += `event: ${oneLine(event)}\n`;
  if (id !== undefined && id !== null) text += `id: ${oneLine(id)}\n`;
  if (retry !== undefined) text += `retry: ${retry}\n`;
  // Clients drop an event that has no data line, so a name alone gets an empty one.
  if (data !== undefined || event) {
    const payload = data === undefined || typeof data === 'string' ? (data ?? '') : output.toJson(data);
    for (const line of payload.split(/\r\n|\r|\n/)) text += `data: ${line}\n`;
  }
  return `${text}\n`;
}
