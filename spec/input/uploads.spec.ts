import { createHash, randomBytes } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { IsInt, IsString } from 'class-validator';
import fc from 'fast-check';
import { Body, type Context, Controller, Ctx, HttpResponse, Post, Upload, UploadedFile } from 'flintwork';
import { head, RawClient } from '../support/raw-client';
import { LEVEL } from '../support/serve';
import { onEachWay } from '../support/ways';
import { deferred, eventually, sleep } from '../support/waiting';
import { failures } from './support';

const systemTemp = os.tmpdir();
let temp: string;
const leftOver = () => readdirSync(temp).filter((name) => name.startsWith('flintwork-upload'));

beforeEach(() => {
  temp = mkdtempSync(join(systemTemp, 'uploads-'));
  jest.spyOn(os, 'tmpdir').mockReturnValue(temp);
});

afterEach(async () => {
  await eventually(() => expect(leftOver()).toEqual([]));
  rmSync(temp, { recursive: true });
});

class Album {
  @IsString() title: string;
  @IsInt() year = 0;
}

const digest = (bytes: Buffer) => createHash('sha1').update(bytes).digest('hex');

@Controller()
class Uploads {
  @Post('/album')
  async album(@Body() album: Album, @Upload('photos', { optional: true }) photos: UploadedFile[] = []) {
    return {
      album,
      photos: await Promise.all(photos.map(async (photo) => ({ ...photo, digest: digest(await photo.bytes()) }))),
    };
  }
  @Post('/one') one(@Upload('file', { maxSize: 20, mediaTypes: ['text/*'] }) file: UploadedFile) {
    return file.text();
  }
  @Post('/small', { limits: { upload: 100, files: 2, fields: 2, body: 50 } }) small(
    @Upload('file') _files: UploadedFile[],
  ) {}
  @Post('/fail') fail(@Upload('file') _file: UploadedFile) {
    throw new Error('failed');
  }
  @Post('/raw') async raw(@Upload('file') file: UploadedFile, @Ctx() ctx: Context) {
    return [file.size, (await ctx.request.bytes()).length > file.size];
  }
}

function form(...entries: [string, string | Blob, string?][]) {
  const body = new FormData();
  for (const entry of entries) body.append(...(entry as [string, Blob, string]));
  return { body };
}

const blob = (size: number, type = 'text/plain') => new Blob([Buffer.alloc(size, 'x')], { type });
const MULTIPART = 'multipart/form-data; boundary=b';
const part = (disposition: string, content: string, more = '') =>
  `--b\r\nContent-Disposition: form-data; ${disposition}\r\n${more}\r\n${content}\r\n`;
const handmade = (body: string) => ({ body: Buffer.from(body, 'latin1'), headers: { 'content-type': MULTIPART } });

onEachWay('uploads', (serve) => {
  it('come with converted fields, in order, byte for byte', async () => {
    const client = await serve({ routes: [Uploads] });
    const big = randomBytes(3_000_000);
    const body = form(
      ['photos', new Blob([big], { type: 'image/png' }), '写真 "1".png'],
      ['title', 'Été'],
      ['photos', new Blob([]), '../../empty'],
      ['year', '2030'],
    );
    expect((await client.post('/album', body)).json()).toEqual({
      album: { title: 'Été', year: 2030 },
      photos: [
        { filename: '写真 "1".png', mediaType: 'image/png', size: big.length, digest: digest(big) },
        { filename: 'empty', mediaType: 'application/octet-stream', size: 0, digest: digest(Buffer.alloc(0)) },
      ],
    });
  });

  it('are read as other clients write them', async () => {
    const client = await serve({ routes: [Uploads] });
    const body = [
      'a preamble\r\n',
      part('name=title', '\xc9t\xe9', 'Content-Type: text/plain; charset=ISO-8859-1\r\n'),
      part('name="year"', '2030', 'Content-Type: application/json\r\n'),
      part('name="photos"; filename="C:\\Users\\a b.png"', 'x'),
      part(`name="photos[]"; filename*=UTF-8''%E2%82%AC.png`, 'x'),
      part('name="photos"; filename=""', '', 'Content-Type: application/octet-stream\r\n'),
      '--b--\r\nan epilogue',
    ];
    expect((await client.post('/album', handmade(body.join('')))).json()).toMatchObject({
      album: { title: 'Été', year: 2030 },
      photos: [{ filename: 'a b.png' }, { filename: '€.png' }],
    });
  });

  it('give the same result wherever the body is cut', async () => {
    const { port } = await serve({ routes: [Uploads] });
    const contents = fc.array(fc.constantFrom('', 'x', '\r\n--', '\r\n', '--b', 'y'.repeat(40_000)), { maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(
        contents,
        fc.array(fc.double({ min: 0, max: 1, noNaN: true }), { maxLength: 4 }),
        async (files, cuts) => {
          const sent = files.map((content) => `_${content}`);
          const body = `${sent.map((content) => part('name="photos"; filename="a"', content)).join('')}${part('name="title"', '')}--b--\r\n`;
          const raw = (await RawClient.connect(port)).send(
            head('POST', '/album', `Content-Type: ${MULTIPART}`, `Content-Length: ${body.length}`),
          );
          const ends = [0, ...cuts.map((cut) => Math.floor(cut * body.length)).sort((a, b) => a - b), body.length];
          for (let index = 1; index < ends.length; index++)
            await sleep(1, raw.send(body.slice(ends[index - 1], ends[index])));
          const { album, photos } = JSON.parse((await raw.response()).body);
          raw.destroy();
          expect([album.title, photos.map((photo) => photo.digest)]).toEqual([
            '',
            sent.map((content) => digest(Buffer.from(content))),
          ]);
        },
      ),
      { seed: 3, numRuns: 60 },
    );
  });

  it('keep their rules', async () => {
    const client = await serve({ routes: [Uploads] });
    expect((await client.post('/one', form(['file', new Blob(['\ufeffé'], { type: 'text/csv' })]))).text).toBe('é');
    expect(failures(await client.post('/one', form(['file', blob(21, 'image/png')])))).toEqual([
      'body.file: maxSize',
      'body.file: mediaType',
    ]);
    expect(failures(await client.post('/one', form(['file', blob(1)], ['file', blob(1)])))).toEqual([
      'body.file: repeated',
    ]);
    for (const options of [form(['file', 'text']), {}])
      expect(failures(await client.post('/one', options))).toEqual(['body.file: required']);
    expect((await client.post('/one', { json: {} })).status).toBe(415);
  });

  it.each<[string, ReturnType<typeof form>]>([
    ['The uploaded files are over the limit of 100 bytes.', form(['file', blob(60)], ['file', blob(41)])],
    ['The form is over the limit of 2 files.', form(['file', blob(1)], ['file', blob(1)], ['file', blob(1)])],
    ['The form is over the limit of 2 fields.', form(['a', ''], ['b', ''], ['c', ''])],
    ['The text fields are over the limit of 50 bytes.', form(['a', 'x'.repeat(51)])],
    ['The body is over the limit of 4246 bytes.', form(['file', blob(500_000)])],
  ])('are refused when %s', async (detail, body) => {
    const response = await (await serve({ routes: [Uploads] })).post('/small', body);
    expect([response.status, response.json()]).toEqual([413, { detail }]);
  });

  it.each([
    [part('name="file"; filename="a"', 'cut short'), 'cut short'],
    ['no boundary at all', 'does not match its boundary'],
    ['--b\r\nContent-Type: text/plain\r\n\r\nx\r\n--b--', 'lacks Content-Disposition'],
    ['--b\r\nContent-Dispos\r\n--b--', 'lacks Content-Disposition'],
    [`${part('name="a"', '\xe9')}--b--`, 'not valid UTF-8'],
    [`${part('name="a"', 'eA==', 'Content-Transfer-Encoding: base64\r\n')}--b--`, 'Content-Transfer-Encoding'],
  ])('name the cause when broken (%#)', async (body, cause) => {
    const response = await (await serve({ routes: [Uploads] })).post('/one', handmade(body));
    expect([response.status, response.text]).toEqual([400, expect.stringContaining(cause)]);
  });

  it('are removed when the handler fails, or the client leaves midway', async () => {
    const client = await serve({ routes: [Uploads] });
    const raw = await RawClient.connect(client.port);
    raw.send(
      head('POST', '/fail', `Content-Type: ${MULTIPART}`, 'Content-Length: 1000000') +
        part('name="file"; filename="a"', 'x'.repeat(1000)),
    );
    await eventually(() => expect(leftOver()).toHaveLength(1));
    raw.destroy();
    await eventually(() => expect(leftOver()).toEqual([]));
    expect(client.logged(LEVEL.error)).toEqual([]);
    expect((await client.post('/fail', form(['file', blob(1)]))).status).toBe(500);
  });

  it('last until the background task has ended', async () => {
    const saved = deferred<string>();
    @Controller()
    class Later {
      @Post() post(@Upload('file') file: UploadedFile) {
        return new HttpResponse('', {
          background: () =>
            sleep(10)
              .then(() => file.saveTo(join(temp, 'kept')))
              .then(() => saved.resolve(file.path)),
        });
      }
    }
    await (await serve({ routes: [Later] })).post('/', form(['file', blob(3)]));
    const path = await saved.promise;
    await eventually(() => expect(existsSync(path)).toBe(false));
    expect(readFileSync(join(temp, 'kept'), 'utf8')).toBe('xxx');
  });

  it('keep their raw bytes only if middleware asks first', async () => {
    const asking = await serve({ routes: [Uploads], middleware: [async (ctx) => void (await ctx.request.bytes())] });
    expect((await asking.post('/raw', form(['file', blob(40_000)]))).json()).toEqual([40_000, true]);
    const late = await serve({ routes: [Uploads] });
    await late.post('/raw', form(['file', blob(3)]));
    expect(late.logged(LEVEL.error)[0].err.message).toContain('Call ctx.request.bytes() in middleware');
  });
});
