import { PassThrough } from 'node:stream';
import { CsvResponse, EventStreamResponse, HtmlResponse } from 'flintwork';
import type { Browser } from 'playwright-core';
import { BROWSER_TIMEOUT_MS, launchBrowser } from '../support/browser';
import { onBothEngines } from '../support/serve';
import { eventually } from '../support/waiting';
import { answering } from '../support/answering';

jest.setTimeout(BROWSER_TIMEOUT_MS);

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

const PAGE = `<script>
  const seen = [];
  const source = new EventSource('/events');
  for (const type of ['open', 'message', 'tick', 'forged'])
    source.addEventListener(type, ({ data, lastEventId }) => seen.push(type === 'open' ? type : [type, data, lastEventId]));
</script>`;

onBothEngines('Chromium', (serve) => {
  it('reads an event stream, resumes it, and frees its source on leaving', async () => {
    const connections: { source: PassThrough; lastId: unknown }[] = [];
    const events = ({ request }) => {
      const source = new PassThrough({ objectMode: true });
      connections.push({ source, lastId: request.headers['last-event-id'] });
      return new EventStreamResponse(source, { retry: 10, heartbeat: 20 });
    };
    const client = await serve({ routes: [answering(() => new HtmlResponse(PAGE)), answering(events, {}, '/events')] });
    const page = await browser.newPage();
    await page.goto(client.url);
    await page.waitForFunction('seen.length === 1');

    const text = ' 名😀\n\nevent: forged\ndata: x';
    connections[0]!.source.write({ event: 'tick', id: 1, data: { n: 1 } });
    connections[0]!.source.end({ id: 2, data: text });
    await page.waitForFunction('seen.length === 4');
    expect(await page.evaluate('seen')).toEqual(['open', ['tick', '{"n":1}', '1'], ['message', text, '2'], 'open']);
    expect(connections.map(({ lastId }) => lastId)).toEqual([undefined, '2']);

    await page.close();
    await eventually(() => expect(connections[1]!.source.destroyed).toBe(true));
  });

  it('saves a download under a name in any script', async () => {
    const filename = 'Übersicht; 報告 100%41 отчёт.csv';
    const download = answering(() => new CsvResponse([[1]], { filename }), {}, '/file');
    const client = await serve({ routes: [answering(() => new HtmlResponse('<a href="/file">Save</a>')), download] });
    const page = await browser.newPage();
    await page.goto(client.url);
    const [saved] = await Promise.all([page.waitForEvent('download'), page.click('a')]);
    expect(saved.suggestedFilename()).toBe(filename);
    await page.close();
  });
});
