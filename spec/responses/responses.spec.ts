import { Readable } from 'node:stream';
import fc from 'fast-check';
import {
  CsvResponse,
  empty,
  ErrorResponse,
  EventStreamResponse,
  FileResponse,
  forbidden,
  HtmlResponse,
  HttpResponse,
  ImageResponse,
  jsonError,
  JsonResponse,
  makeResponse,
  MessagePackResponse,
  NdjsonResponse,
  NotFound,
  notFound,
  type Output,
  redirect,
  RedirectResponse,
  type ResponseClass,
  type ResponseOptions,
  sendJson,
  stream,
  StreamingResponse,
  TextResponse,
  unauthorized,
  XmlResponse,
  YamlResponse,
} from 'flintwork';
import { onEachWay } from '../support/ways';
import { awkwardText, echoing, inTurn, QUICK, serveOne } from '../support/answering';

const utf8 = (type: string) => `${type}; charset=utf-8`;
const GIF = Buffer.from('GIF89a and the rest');

const CLASSES: [ResponseClass, unknown, number, string | undefined, unknown][] = [
  [HttpResponse, { a: 1 }, 200, utf8('application/json'), '{"a":1}'],
  [JsonResponse, 'a', 200, utf8('application/json'), '"a"'],
  [HtmlResponse, '<p>é</p>', 200, utf8('text/html'), '<p>é</p>'],
  [TextResponse, 42, 200, utf8('text/plain'), '42'],
  [ErrorResponse, 'Broken', 500, utf8('application/json'), '{"detail":"Broken"}'],
  [RedirectResponse, '/next', 307, undefined, ''],
  [StreamingResponse, ['a', Buffer.from('b')], 200, 'application/octet-stream', 'ab'],
  [
    FileResponse,
    require.resolve('../../package.json'),
    200,
    utf8('application/json'),
    expect.stringContaining('"name"'),
  ],
  [CsvResponse, [{ a: 1 }], 200, utf8('text/csv'), 'a\r\n1\r\n'],
  [XmlResponse, 1, 200, utf8('application/xml'), '<?xml version="1.0" encoding="UTF-8"?><root>1</root>'],
  [YamlResponse, { a: 1 }, 200, utf8('application/yaml'), 'a: 1\n'],
  [MessagePackResponse, 65, 200, 'application/vnd.msgpack', 'A'],
  [NdjsonResponse, [1, 'a\nb'], 200, utf8('application/x-ndjson'), '1\n"a\\nb"\n'],
  [ImageResponse, GIF, 200, 'image/gif', GIF.toString()],
  [EventStreamResponse, [{ data: 'a' }], 200, utf8('text/event-stream'), 'data: a\n\n'],
];

describe.each(CLASSES)('%p', (Class, content, status, type, text) => {
  onEachWay('in use', (serve) => {
    const seen = (response) => [response.status, response.headers['content-type'], response.text];

    it('serves many requests from one object, whose content is a promise', async () => {
      const answer = await echoing(serve);
      const response = new Class(Promise.resolve(content) as never, { headers: { 'X-Own': 1 } });
      const [first, second] = await Promise.all([answer(response), answer(response)]);
      expect([seen(first), seen(second)]).toEqual(Array(2).fill([status, type, text]));
      expect([second.headers['x-own'], response.headers, response.status]).toEqual(['1', { 'x-own': '1' }, status]);
    });

    it('works as a responseClass', async () => {
      expect(seen(await (await echoing(serve, { responseClass: Class }))(content))).toEqual([status, type, text]);
    });

    it('takes a status and a media type', async () => {
      const own = status === 307 ? 301 : 422;
      const response = await (
        await echoing(serve)
      )(new Class(content as never, { status: own, mediaType: 'text/x-own' }));
      expect(seen(response)).toEqual([own, utf8('text/x-own'), text]);
    });
  });

  it('refuses a misspelt option', () => {
    expect(() => new Class(content as never, { stauts: 200 } as never)).toThrow(`${Class.name} has no option 'stauts'`);
  });
});

it.each<[string, () => unknown]>([
  ['99 is not a response status', () => new HttpResponse('', { status: 99 })],
  ['takes an object of options', () => new JsonResponse('', 201 as never)],
  ['status is 200', () => new RedirectResponse('/', { status: 200 })],
  ['status is 200', () => new ErrorResponse('', { status: 200 })],
  ['root is "a b"', () => new XmlResponse('', { root: 'a b' })],
  ['delimiter is ""', () => new CsvResponse([], { delimiter: '' })],
  ['columns is "a"', () => new CsvResponse([], { columns: 'a' as never })],
  ['heartbeat is 0.5', () => new EventStreamResponse([], { heartbeat: 0.5 })],
  ['disposition is "save"', () => new FileResponse('a', { disposition: 'save' as never })],
  ['root is undefined', () => new FileResponse('a', { root: undefined })],
  ["no option 'code'", () => jsonError('', { code: 409 } as never)],
])('a bad option is refused with "%s"', (message, make) => {
  expect(make).toThrow(message);
});

onEachWay('a response', (serve) => {
  it('answers with the error of content that is rejected', async () => {
    const client = await serveOne(serve, () => new JsonResponse(Promise.reject(new NotFound())));
    expect((await client.get('/')).status).toBe(404);
  });

  it.each([
    HtmlResponse,
    TextResponse,
    RedirectResponse,
    StreamingResponse,
    FileResponse,
    CsvResponse,
    NdjsonResponse,
    ImageResponse,
    EventStreamResponse,
  ])('%p logs content that it cannot send', async (Class: ResponseClass) => {
    const answer = await echoing(serve);
    expect((await answer(new Class({ a: 1 } as never))).status).toBe(500);
    expect(answer.errors()).toEqual([expect.stringContaining(`${Class.name} cannot send a value of type object`)]);
  });

  it('sends markup from a stream, or an object with its own toString', async () => {
    const answer = await echoing(serve);
    for (const content of [inTurn('<p', '>'), { toString: () => '<p>' }])
      expect(await answer(new HtmlResponse(content))).toMatchObject({
        text: '<p>',
        headers: { 'content-type': utf8('text/html') },
      });
  });

  it.each([204, 205, 304])('has no body with %d', async (status) => {
    const response = await (await echoing(serve))(new JsonResponse({ a: 1 }, { status }));
    expect([response.status, response.text, response.headers['content-type']]).toEqual([status, '', undefined]);
  });

  it('may be of a class of the user, with options of its own', async () => {
    class Lines extends HttpResponse<unknown[]> {
      static override readonly optionNames = [...HttpResponse.optionNames, 'bullet'];
      readonly #bullet: string;
      constructor(items: unknown[], options?: ResponseOptions & { bullet?: string }) {
        super(items, { mediaType: 'text/markdown', ...options });
        this.#bullet = options?.bullet ?? '-';
      }
      override async render(items: unknown[], output: Output) {
        output.response.setHeader('x-seen', `${output.ctx.request.method} ${output.status}`);
        return items.map((item) => `${this.#bullet} ${output.toPlain(item)}`).join('\n');
      }
    }
    const answer = await echoing(serve, { responseClass: Lines });
    expect(await answer([1n, 2], {}, 'POST')).toMatchObject({ text: '- 1\n- 2', headers: { 'x-seen': 'POST 201' } });
    expect((await answer(new Lines([1], { bullet: '*' }))).text).toBe('* 1');
  });

  it('logs a render that gives no body', async () => {
    class Forgetful extends HttpResponse {
      override render = (content: unknown) => content as never;
    }
    const answer = await echoing(serve);
    expect((await answer(new Forgetful({}))).status).toBe(500);
    expect(answer.errors()).toEqual([expect.stringContaining('render gave a value of type object')]);
  });
});

onEachWay('ErrorResponse', (serve) => {
  it("shows an error's message and nothing else of it", async () => {
    const answer = await echoing(serve);
    const error = Object.assign(new Error('No route'), { password: 'secret' });
    expect((await answer(new ErrorResponse(error))).json()).toEqual({ detail: 'No route' });
    expect((await answer(new ErrorResponse(undefined, { status: 502 }))).json()).toEqual({ detail: 'Bad Gateway' });
  });

  it('has the status of the error that is being handled', async () => {
    const client = await serve({ routes: [], exceptionHandlers: [[404, () => new ErrorResponse(['gone'])]] });
    expect(await client.get('/none')).toMatchObject({ status: 404, text: '{"detail":["gone"]}' });
  });
});

onEachWay('RedirectResponse', (serve) => {
  it.each([
    ['/a b/ü?q=名#x', '/a%20b/%C3%BC?q=%E5%90%8D#x'],
    ['/a%20b?p=100%', '/a%20b?p=100%25'],
    ['/a\r\nSet-Cookie: x=1', '/a%0D%0ASet-Cookie:%20x=1'],
    [new URL('https://bücher.test/é'), 'https://xn--bcher-kva.test/%C3%A9'],
  ])('encodes %j', async (target, location) => {
    const response = await (await echoing(serve))(new RedirectResponse(target), {}, 'POST');
    expect([response.status, response.headers.location, response.cookies]).toEqual([307, location, []]);
  });

  it('keeps any text in its target', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(awkwardText, async (text) => {
      const target = `/${text.replaceAll('%', '')}`;
      expect(decodeURIComponent((await answer(redirect(target))).headers.location!)).toBe(target);
    });
    await fc.assert(property, QUICK);
  });

  it("takes the route's status if that is a redirect", async () => {
    const answer = await echoing(serve, { status: 303, responseClass: RedirectResponse });
    expect((await answer('/next')).status).toBe(303);
  });
});

onEachWay('ImageResponse', (serve) => {
  it.each([
    ['image/png', '\x89PNG\r\n\x1a\n\0\0\0\rIHDR'],
    ['image/jpeg', '\xff\xd8\xff\xe0'],
    ['image/webp', 'RIFF\n\0\0\0WEBPVP8 '],
    ['image/avif', '\0\0\0\x1cftypavif'],
    ['image/heic', '\0\0\0\x18ftypheic'],
    ['image/jxl', '\xff\x0a\0'],
    ['image/tiff', 'II*\0'],
    ['image/bmp', 'BM\0\0'],
    ['image/x-icon', '\0\0\x01\0'],
    ['application/octet-stream', '<svg onload="alert(1)"/>'],
    ['application/octet-stream', ''],
  ])('finds %s in bytes, a Blob, and a stream of single bytes', async (type, start) => {
    const answer = await echoing(serve);
    const bytes = Buffer.from(start, 'latin1');
    const trickle = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
    for (const content of [bytes, new Blob([bytes], { type: 'text/html' }), trickle]) {
      const response = await answer(new ImageResponse(content));
      expect([response.headers['content-type'], response.bytes.toString('latin1')]).toEqual([type, start]);
    }
  });
});

onEachWay('the shortcut', (serve) => {
  it.each<[string, () => HttpResponse, number, string]>([
    ['makeResponse', () => makeResponse({ a: 1 }), 201, '{"a":1}'],
    ['makeResponse', () => makeResponse({ a: 1 }, { status: 202, responseClass: YamlResponse }), 202, 'a: 1\n'],
    ['sendJson', () => sendJson('a', 200), 200, '"a"'],
    ['stream', () => stream(inTurn('a', 'b'), { status: 200 }), 200, 'ab'],
    ['empty', () => empty(), 204, ''],
    ['empty', () => empty(202), 202, ''],
    ['redirect', () => redirect('/a'), 307, ''],
    ['redirect', () => redirect('/a', 303), 303, ''],
    ['jsonError', () => jsonError('No'), 400, '{"error":"No"}'],
    ['jsonError', () => jsonError({ name: 'taken' }, { status: 409 }), 409, '{"error":{"name":"taken"}}'],
    ['unauthorized', () => unauthorized(), 401, '{"error":"Unauthorized"}'],
    ['forbidden', () => forbidden('Staff only'), 403, '{"error":"Staff only"}'],
    ['notFound', () => notFound(undefined, { headers: { 'x-a': 1 } }), 404, '{"error":"Not Found"}'],
  ])('%s answers a POST (%#)', async (_, make, status, text) => {
    expect(await (await serveOne(serve, make)).post('/')).toMatchObject({ status, text });
  });
});
