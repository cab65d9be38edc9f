import { PassThrough } from 'node:stream';
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import fc from 'fast-check';
import { EventStreamResponse } from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onEachWay } from '../support/ways';
import { deferred } from '../support/waiting';
import { awkwardText, echoing, inTurn, QUICK, serveOne } from '../support/answering';

const silent = () => new PassThrough({ objectMode: true });

onEachWay('EventStreamResponse', (serve) => {
  it('writes each field', async () => {
    const events = [
      { event: 'a', id: 0, retry: 5, data: { n: 1n } },
      'one\ntwo',
      { event: 'ping' },
      { id: 'x' },
      { data: null },
    ];
    const { text, headers } = await (await echoing(serve))(new EventStreamResponse<unknown>(events, { retry: 2000 }));
    expect(text.split('\n\n')).toEqual([
      'retry: 2000',
      'event: a\nid: 0\nretry: 5\ndata: {"n":"1"}',
      'data: one\ndata: two',
      'event: ping\ndata: ',
      'id: x',
      'data: null',
      '',
    ]);
    expect(headers).toMatchObject({ 'cache-control': 'no-cache', 'x-accel-buffering': 'no' });
  });

  it.each([
    [{ count: 1 }, "no field 'count'"],
    [7, 'not an event'],
    [{ retry: '1\ndata: forged' }, 'retry must be'],
  ])('refuses %j', async (item, message) => {
    const answer = await echoing(serve);
    expect((await answer(new EventStreamResponse([item as never]))).status).toBe(500);
    expect(answer.errors()).toEqual([expect.stringContaining(message)]);
  });

  it('gives a parser exactly one event for each, whatever its text', async () => {
    const answer = await echoing(serve);
    const name = awkwardText.map((text) => `a${text}`);
    const events = fc.array(fc.record({ event: name, id: name, data: awkwardText }), { maxLength: 3 });
    const property = fc.asyncProperty(events, async (given) => {
      const read: EventSourceMessage[] = [];
      const unexpected = jest.fn();
      const parser = createParser({ onEvent: (event) => read.push(event), onError: unexpected, onRetry: unexpected });
      parser.feed((await answer(new EventStreamResponse(inTurn(...given)))).text);
      const flat = (text: string) => text.replace(/[\r\n\0]/g, ' ');
      expect(read).toEqual(
        given.map(({ event, id, data }) => ({ event: flat(event), id: flat(id), data: data.replace(/\r\n?/g, '\n') })),
      );
      expect(unexpected).not.toHaveBeenCalled();
    });
    await fc.assert(property, QUICK);
  });

  it('sends its head before any event, and each event as it comes', async () => {
    const source = silent();
    const client = await serveOne(serve, () => new EventStreamResponse(source, { heartbeat: 0 }));
    const raw = (await RawClient.connect(client.port)).send(get('/'));
    expect(await raw.until('\r\n\r\n')).toMatch(/^HTTP\/1.1 200 [^]*text\/event-stream/);
    await raw.until(':\n\n');
    source.write({ data: 'late' });
    expect(await raw.until('data: late\n\n')).not.toContain(':');
    raw.destroy();
  });

  it('sends comments while the source is silent, and loses no event to them', async () => {
    const source = silent();
    const client = await serveOne(serve, () => new EventStreamResponse(source, { heartbeat: 5 }));
    const raw = (await RawClient.connect(client.port)).send(get('/'));
    for (let beat = 0; beat < 4; beat++) await raw.until(':\n\n');
    source.end('last');
    expect(await raw.until('\r\n0\r\n\r\n')).toContain('data: last\n\n');
    raw.destroy();
  });

  it('ends cleanly, and closes its source, when the app begins to close', async () => {
    const source = silent();
    // Longer than the test may take, so that only the stream's own ending can pass it.
    const limits = { closeTimeoutMs: 600_000 };
    const client = await serveOne(serve, () => new EventStreamResponse(source), {}, { limits });
    const response = await client.fetch('GET', '/');
    const [text] = await Promise.all([response.text(), client.close()]);
    expect([text, source.destroyed, client.errors()]).toEqual([':\n\n', true, []]);
  });

  it('ends at once if the app began to close while the handler ran', async () => {
    const [entered, gate, source] = [deferred(), deferred(), silent()];
    const client = await serveOne(
      serve,
      () => (entered.resolve(), gate.promise.then(() => new EventStreamResponse(source))),
    );
    const response = client.get('/');
    await entered.promise;
    const closed = client.close();
    setImmediate(gate.resolve);
    expect(await response).toMatchObject({ status: 200, text: '' });
    await closed;
    expect(source.destroyed).toBe(true);
  });
});
