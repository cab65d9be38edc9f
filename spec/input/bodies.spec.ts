import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { IsInt, IsOptional, IsString } from 'class-validator';
import fc from 'fast-check';
import { Body, type Context, Controller, Ctx, Delete, Post, Query } from 'flintwork';
import { head, RawClient } from '../support/raw-client';
import { onEachWay } from '../support/ways';
import { failures } from './support';

class Note {
  @IsString() text: string;
  @IsOptional() @IsInt() rank?: number;
}

@Controller()
class Bodies {
  @Post('/note') note(@Body() note: Note, @Query('n', { optional: true }) _n?: number) {
    return note;
  }
  @Post('/maybe') maybe(@Body({ optional: true }) note?: Note) {
    return { note };
  }
  @Post('/any') any(@Body({ unchecked: true }) body: unknown) {
    return { body };
  }
  @Post('/text') text(@Body() text: string) {
    return text;
  }
  @Post('/signed') async signed(@Body() note: Note, @Body() bytes: Buffer, @Ctx() ctx: Context) {
    return [note, bytes.toString(), (await ctx.request.bytes()).length];
  }
  @Post('/small', { limits: { body: 100, depth: 2, fields: 2 } }) small(@Body({ unchecked: true }) _body: unknown) {}
  @Delete('/none') none() {}
}

const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';
const note = { text: 'Zoë €5', rank: 2 };
const text = JSON.stringify(note);
const utf16le = (source: string) => Buffer.from(source, 'utf16le');
const sent = (body: Buffer | string, type?: string, encoding?: string) => ({
  body: Buffer.from(body),
  headers: { ...(type && { 'content-type': type }), ...(encoding && { 'content-encoding': encoding }) },
});

onEachWay('a body', (serve) => {
  it('gives one result however it is sent', async () => {
    const client = await serve({ routes: [Bodies] });
    const variants = {
      'any letter case': sent(text, 'Application/JSON; Charset="UTF-8"'),
      '+json': sent(text, 'application/vnd.api+json'),
      'byte-order mark': sent(`\ufeff${text}\r\n`, JSON_TYPE),
      'UTF-16 with a mark, declared wrongly': sent(utf16le(`\ufeff${text}`), `${JSON_TYPE}; charset=utf-8`),
      'UTF-16BE with a mark': sent(utf16le(`\ufeff${text}`).swap16(), JSON_TYPE),
      'UTF-16 unmarked': sent(utf16le(text), JSON_TYPE),
      'UTF-16BE declared as UTF-16': sent(utf16le(text).swap16(), `${JSON_TYPE}; charset=utf-16`),
      'windows-1252': sent(Buffer.from(text.replace('€', '\x80'), 'latin1'), `${JSON_TYPE}; charset=windows-1252`),
      gzip: sent(gzipSync(text), JSON_TYPE, 'GZIP'),
      deflate: sent(deflateSync(text), JSON_TYPE, 'deflate'),
      'raw deflate': sent(deflateRawSync(text), JSON_TYPE, 'deflate'),
      'gzip, then brotli': sent(brotliCompressSync(gzipSync(text)), JSON_TYPE, 'gzip, br'),
      chunked: { body: new Blob([text]).stream(), headers: { 'content-type': JSON_TYPE } },
      form: sent('text=Zo%C3%AB+%E2%82%AC5&rank=2\r\n', FORM),
      'form, unescaped': sent('\ufefftext=Zoë €5&&rank=2', FORM),
      'form in windows-1252': sent('text=Zo%EB+%805&rank=2', `${FORM}; charset=windows-1252`),
    };
    for (const [name, options] of Object.entries(variants))
      expect([name, (await client.post('/note', options)).json()]).toEqual([name, note]);
    expect((await client.post('/note', sent('text=%83A', `${FORM}; charset=shift_jis`))).json()).toEqual({
      text: 'ア',
    });
  });

  it.each<[ReturnType<typeof sent>, number, string]>([
    [sent(Buffer.from('{"text":"Zoë"}', 'latin1'), JSON_TYPE), 400, 'not valid UTF-8'],
    [sent('{"text":"Zoë"}', `${JSON_TYPE}; charset=us-ascii`), 400, 'not valid US-ASCII'],
    [sent('text=Zo%EB', FORM), 400, 'not valid UTF-8'],
    [sent(text, `${JSON_TYPE}; charset=klingon`), 415, 'charset is not supported'],
    [sent(Buffer.of(0xff, 0xfe, 0, 0, 0x31, 0, 0, 0), JSON_TYPE), 415, 'UTF-32 is not supported'],
    [sent('{\n "text": hunter2}', JSON_TYPE), 400, 'not valid JSON: invalid symbol at line 2, column 10 (position 11)'],
    [sent('{"text":"a",}', JSON_TYPE), 400, 'at line 1, column 13'],
    [sent('{"text":"a"', JSON_TYPE), 400, 'close brace expected'],
    [sent(' ', JSON_TYPE), 400, 'value expected'],
    [sent('{"rank":9007199254740993}', JSON_TYPE), 400, 'number at line 1, column 9 (position 8) is too large'],
    [sent('{"rank":-1e999}', JSON_TYPE), 400, 'too large'],
    [sent('['.repeat(3000), JSON_TYPE), 400, 'deeper than the limit of 64'],
    [sent(text, JSON_TYPE, 'gzip'), 400, 'not valid gzip'],
    [sent(gzipSync(text).subarray(0, 20), JSON_TYPE, 'gzip'), 400, 'not valid gzip'],
    [sent(text, JSON_TYPE, 'compress'), 415, 'Use gzip, deflate or br'],
    [sent(text), 415, 'Content-Type is missing'],
    [sent(text, 'text/plain'), 415, 'Send application/json'],
    [sent(text, FORM), 415, 'looks like JSON'],
    [sent(text, 'no type'), 415, 'Unsupported Media Type'],
  ])('names the cause when it is broken (%#)', async (options, status, cause) => {
    const response = await (await serve({ routes: [Bodies] })).post('/note', options);
    expect([response.status, response.json()]).toEqual([
      status,
      expect.objectContaining({ detail: expect.stringContaining(cause) }),
    ]);
    expect(response.text).not.toContain('hunter2');
  });

  it('keeps numbers that are exact, and digits and brackets in strings', async () => {
    const body = { a: 9007199254740991, b: 0.1 + 0.2, c: 1e300, d: `\\"${'['.repeat(99)}12345678901234567890\\` };
    expect((await (await serve({ routes: [Bodies] })).post('/any', { json: body })).json()).toEqual({ body });
  });

  it('may be empty where none is taken or it is optional', async () => {
    const client = await serve({ routes: [Bodies] });
    expect((await client.delete('/none', sent('', JSON_TYPE))).status).toBe(204);
    expect((await client.post('/maybe', sent('', JSON_TYPE))).json()).toEqual({});
    expect(failures(await client.post('/note', sent('', JSON_TYPE)))).toEqual(['body: required']);
    expect(failures(await client.post('/note', sent('', FORM)))).toEqual(['body.text: required']);
    expect(failures(await client.post('/note?n=x', sent('{', JSON_TYPE)))).toEqual(['query.n: number', 'body: json']);
  });

  it('comes unchecked by its media type, or as text, or with its raw bytes', async () => {
    const client = await serve({ routes: [Bodies] });
    const any = async (options) => (await client.post('/any', options)).json<{ body: unknown }>().body;
    expect(await any(sent('a=1&a=2&b[c][]=3&d[1][e]=4&d[0][e]=5&f&qty[17]=2', FORM))).toEqual({
      a: ['1', '2'],
      b: { c: ['3'] },
      d: [{ e: '5' }, { e: '4' }],
      f: '',
      qty: { 17: '2' },
    });
    expect(await any(sent('é', 'text/csv'))).toBe('é');
    expect(await any(sent(Buffer.of(255), 'image/png'))).toBe('/w==');
    expect((await client.post('/text', sent(utf16le('\ufeff{é'), JSON_TYPE))).text).toBe('{é');
    expect((await client.post('/signed', sent(gzipSync('{ "text" : "a" }'), JSON_TYPE, 'gzip'))).json()).toEqual([
      { text: 'a' },
      '{ "text" : "a" }',
      16,
    ]);
  });

  it('neither pollutes nor crashes with the keys of Object', async () => {
    const client = await serve({ routes: [Bodies] });
    const json =
      '{"text":"a","__proto__":{"polluted":1},"x":{"constructor":{"prototype":{"polluted":1}}},"y":{"constructor":1}}';
    const form = 'text=a&__proto__[polluted]=1&constructor[prototype][polluted]=1&toString=b';
    expect((await client.post('/any', sent(json, JSON_TYPE))).text).toBe(
      '{"body":{"text":"a","x":{},"y":{"constructor":1}}}',
    );
    expect((await client.post('/any', sent(form, FORM))).text).toBe('{"body":{"text":"a","toString":"b"}}');
    for (const options of [sent(json, JSON_TYPE), sent(form, FORM)])
      expect((await client.post('/note', options)).json()).toEqual({ text: 'a' });
    expect((await client.post('/any', sent('[{"__pr\\u006fto__":{"polluted":1}}]', JSON_TYPE))).text).toBe(
      '{"body":[{}]}',
    );
    expect('polluted' in {}).toBe(false);
  });

  it("keeps the app's and the route's limits", async () => {
    const client = await serve({ routes: [Bodies] });
    const status = async (path, options) => (await client.post(path, options)).status;
    expect([
      await status('/text', sent('x'.repeat(2 ** 20))),
      await status('/text', sent('x'.repeat(2 ** 20 + 1))),
    ]).toEqual([201, 413]);
    expect(await status('/text', sent(gzipSync(Buffer.alloc(2 ** 20 + 1)), 'text/plain', 'gzip'))).toBe(413);
    expect([await status('/small', sent('x'.repeat(100))), await status('/small', sent('x'.repeat(101)))]).toEqual([
      204, 413,
    ]);
    expect([await status('/small', { json: [[]] }), await status('/small', { json: [[[]]] })]).toEqual([204, 400]);
    expect([
      await status('/small', sent('a&b[c]', FORM)),
      await status('/small', sent('a&b&c', FORM)),
      await status('/small', sent('a[b][c]', FORM)),
    ]).toEqual([204, 413, 400]);
  });

  it('is refused before the rest of it arrives', async () => {
    const { port } = await serve({ routes: [Bodies] });
    const declared = head('POST', '/small', 'Content-Length: 1000000000');
    const chunked = `${head('POST', '/small', 'Transfer-Encoding: chunked')}65\r\n${'x'.repeat(101)}\r\n`;
    for (const start of [declared, chunked]) {
      const raw = await RawClient.connect(port);
      expect(await raw.request(start)).toMatchObject({
        status: 413,
        body: '{"detail":"The body is over the limit of 100 bytes."}',
      });
      raw.destroy();
    }
  });

  it('never gives a 500', async () => {
    const client = await serve({ routes: [Bodies] });
    const pieces = [
      '{',
      '}',
      '[',
      ']',
      '"',
      '\\',
      ':',
      ',',
      'text',
      'toJSON',
      '1e',
      '9'.repeat(17),
      '-',
      '.',
      '%',
      '%ff',
      '=',
      '&',
      '\0',
      '\ufeff',
      '--b',
      '\r\n',
      'Content-Disposition: form-data; name="a"',
    ];
    const bodies = fc.oneof(
      fc.uint8Array().map(Buffer.from),
      fc.json(),
      fc.array(fc.constantFrom(...pieces), { maxLength: 20 }).map((parts) => parts.join('')),
    );
    const types = fc.constantFrom(
      JSON_TYPE,
      FORM,
      'text/plain',
      'multipart/form-data',
      'multipart/form-data; boundary=b',
      undefined,
    );
    const charsets = fc.constantFrom('', '', '; charset=utf-16', '; charset=latin1', '; charset=');
    const request = fc.tuple(
      fc.constantFrom('/note', '/any', '/signed'),
      bodies,
      types,
      charsets,
      fc.constantFrom(undefined, undefined, undefined, 'br', 'deflate'),
    );
    await fc.assert(
      fc.asyncProperty(request, async ([path, body, type, charset, encoding]) => {
        expect([201, 400, 415]).toContain(
          (await client.post(path, sent(body, type && type + charset, encoding))).status,
        );
      }),
      { seed: 7, numRuns: 500 },
    );
  });
});
