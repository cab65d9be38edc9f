import { HttpResponse, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import { isSource, openSource, type Source, type StreamSource } from '../http/streams';
import { ignore, type MaybePromise } from '../support';
import { badContent, badValue } from './checks';
import { formatEvent, isDelay, type ServerSentEvent } from './event-format';

/** How an `EventStreamResponse` keeps its connection open, and how soon a client comes back. */
export interface EventStreamOptions extends ResponseOptions {
  /** Milliseconds that the client waits before it reconnects. */
  retry?: number;
  /** Milliseconds of silence after which a comment keeps proxies from hanging up: 15,000 by default, 0 for never. */
  heartbeat?: number;
}

type Events<Data> = StreamSource<ServerSentEvent<Data> | string>;
/** `NoInfer`, which TypeScript lacks before 5.4. */
type NotInferred<T> = [T][T extends unknown ? 0 : never];

/** How long the head waits for a first event. A source that fails within it still gets an error response. */
const OPENING_WAIT_MS = 100;
const COMMENT = ':\n\n';

/** Gives a function that waits for `work`, at most `ms` unless that is 0, and tells whether it has settled. */
function watch(work: Promise<unknown>): (ms: number) => Promise<boolean> {
  // `Promise.race` would leave a reaction on `work` at every heartbeat, for as long as the source is silent.
  let settled = false;
  let wake: () => void = ignore;
  const settle = (): void => {
    settled = true;
    wake();
  };
  work.then(settle, settle);
  return async (ms) => {
    if (settled) return true;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      wake = resolve;
      if (ms > 0) timer = setTimeout(resolve, ms);
    });
    clearTimeout(timer);
    return settled;
  };
}

/**
 * Server-sent events, for a browser's `EventSource`. The stream ends when its source does, or the app begins to close.
 *
 * @example
 * async function* progress() {
 *   for await (const percent of job.updates()) yield { event: 'progress', data: { percent } };
 * }
 * return new EventStreamResponse(progress(), { retry: 2000 });
 */
export class EventStreamResponse<Data = unknown> extends HttpResponse<Events<Data>> {
  static override readonly optionNames = [...HttpResponse.optionNames, 'retry', 'heartbeat'];

  readonly #retry: number | undefined;
  readonly #heartbeat: number;

  constructor(events: MaybePromise<Events<Data>>, options?: EventStreamOptions);
  /** For events whose `data` differ, of which the compiler would take the first for the type of all. */
  constructor(events: MaybePromise<Events<NotInferred<Data>>>, options?: EventStreamOptions);
  constructor(events: MaybePromise<Events<Data>>, options?: EventStreamOptions) {
    super(events, options);
    const { retry, heartbeat = 15_000 } = options ?? {};
    for (const [name, value] of Object.entries({ retry, heartbeat }))
      if (value !== undefined && !isDelay(value)) throw badValue(this, name, value, 'a whole number of milliseconds');
    this.#retry = retry;
    this.#heartbeat = heartbeat;
  }

  override render(events: Events<Data>, output: Output): MaybePromise<ResponseBody> {
    if (!isSource(events)) throw badContent(this, events, 'a list, an iterable or a stream of events');
    const { ctx, response } = output;
    response.headers['content-type'] ??= 'text/event-stream; charset=utf-8';
    response.headers['cache-control'] ??= 'no-cache';
    // nginx would otherwise hold events back until its buffer is full.
    response.headers['x-accel-buffering'] ??= 'no';
    const source = openSource<unknown>(events, ctx);
    const end = (): void => {
      source.close();
      ctx.exchange.aborter.abort();
    };
    ctx.exchange.onClose(ctx.setup.shutdown.onClosing(end));
    return this.#frames(source, output);
  }

  async *#frames(source: Source<unknown>, output: Output): AsyncGenerator<string> {
    let opening = this.#retry === undefined ? '' : `retry: ${this.#retry}\n\n`;
    let waitMs = OPENING_WAIT_MS;
    for (;;) {
      const next = source.next();
      const arrivesWithin = watch(next);
      while (!(await arrivesWithin(waitMs))) {
        yield opening || COMMENT;
        opening = '';
        waitMs = this.#heartbeat;
      }
      const { done, value } = await next;
      yield opening + (done ? '' : formatEvent(value, output));
      if (done) return;
      opening = '';
      waitMs = this.#heartbeat;
    }
  }
}
