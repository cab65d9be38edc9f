import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { type FileOptions, FileResponse } from 'flintwork';
import { get, RawClient } from '../support/raw-client';
import { onEachWay } from '../support/ways';
import { eventually } from '../support/waiting';
import { awkwardText, echoing, QUICK, serveOne } from '../support/answering';

const folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'flintwork-files-')));
const root = join(folder, 'public');
const digits = join(root, 'digits.txt');
const MODIFIED = 'Wed, 01 Jan 2020 00:00:00 GMT';
const EARLIER = 'Tue, 31 Dec 2019 23:59:59 GMT';

function write(name: string, content: string | Buffer, size?: number): string {
  const path = join(root, name);
  fs.writeFileSync(path, content);
  if (size !== undefined) fs.truncateSync(path, size);
  return path;
}

function openFiles(): string[] {
  const targetOf = (fd: string) => {
    try {
      return fs.readlinkSync(`/proc/self/fd/${fd}`);
    } catch {
      return 'closed since it was listed';
    }
  };
  return fs
    .readdirSync('/proc/self/fd')
    .map(targetOf)
    .filter((path) => path.startsWith(folder));
}

beforeAll(() => {
  fs.mkdirSync(join(root, 'sub'), { recursive: true });
  write('digits.txt', '0123456789');
  fs.utimesSync(digits, new Date(MODIFIED), new Date(Date.parse(MODIFIED) + 500));
  write('../public-secret', 'secret');
  write('..dots', 'dots');
  fs.symlinkSync(join(folder, 'public-secret'), join(root, 'out'));
  fs.symlinkSync(digits, join(root, 'in'));
  fs.symlinkSync(root, join(folder, 'current'));
  execFileSync('mkfifo', [join(root, 'pipe')]);
});
afterEach(() => eventually(() => expect(openFiles()).toEqual([])));
afterAll(() => fs.rmSync(folder, { recursive: true }));

onEachWay('FileResponse', (serve) => {
  /** Asks one response object for the digits, so that anything a request leaves on it shows in the next. */
  async function asking(options?: FileOptions) {
    const [answer, response] = [await echoing(serve), new FileResponse(digits, options)];
    return (headers?: Record<string, string>, method?: string) => answer(response, headers, method);
  }

  it('describes the file, for GET and HEAD alike', async () => {
    const ask = await asking();
    const headers = {
      'content-type': 'text/plain; charset=utf-8',
      'content-length': '10',
      'last-modified': MODIFIED,
      'accept-ranges': 'bytes',
      etag: expect.stringMatching(/^"[^"]+"$/),
    };
    expect(await ask()).toMatchObject({ status: 200, text: '0123456789', headers });
    expect(await ask({ range: 'bytes=0-1' }, 'HEAD')).toMatchObject({ status: 200, text: '', headers });
    expect((await ask()).headers['content-disposition']).toBeUndefined();
  });

  it('sends an empty file, a long one, and one given by URL', async () => {
    const [answer, bytes] = [await echoing(serve), randomBytes(300_001)];
    expect(await answer(new FileResponse(write('empty', '')), { range: 'bytes=-1' })).toMatchObject({
      status: 200,
      text: '',
    });
    const long = new FileResponse(pathToFileURL(write('long', bytes)));
    expect((await answer(long)).bytes.equals(bytes)).toBe(true);
    expect((await answer(long, { range: 'bytes=65000-200000' })).bytes.equals(bytes.subarray(65_000, 200_001))).toBe(
      true,
    );
  });

  it('has another ETag once the file has changed', async () => {
    const [answer, response] = [await echoing(serve), new FileResponse(write('changing', 'a'))];
    const { etag } = (await answer(response)).headers;
    fs.utimesSync(write('changing', 'b'), 5, 5);
    expect(await answer(response, { 'if-none-match': etag! })).toMatchObject({ status: 200, text: 'b' });
  });

  it.each(['none', 'sub', 'pipe', 'digits.txt/x', 'a\0b', 'n'.repeat(300)])('is a 404 for %j', async (name) => {
    const answer = await echoing(serve);
    const response = await answer(new FileResponse(join(root, name), { filename: 'a.pdf' }));
    expect([response.status, response.json(), answer.errors()]).toEqual([404, { detail: 'Not Found' }, []]);
    expect(response.headers['content-disposition']).toBeUndefined();
  });

  it('serves nothing outside its root', async () => {
    const answer = await echoing(serve);
    const statuses = async (paths: string[], base = root) => {
      const found = new Set<number>();
      for (const path of paths) found.add((await answer(new FileResponse(path, { root: base }))).status);
      return [...found];
    };
    expect(await statuses(['digits.txt', '/digits.txt', 'sub/../digits.txt', 'in', '..dots'])).toEqual([200]);
    expect(await statuses(['digits.txt'], join(folder, 'current'))).toEqual([200]);
    const outside = ['../public-secret', '/../public-secret', 'sub/../../public-secret', join(folder, 'public-secret')];
    expect(await statuses([...outside, 'out', '../public/digits.txt', '', '..'])).toEqual([404]);
  });

  it('weighs preconditions as RFC 9110 orders them', async () => {
    const ask = await asking();
    const etag = (await ask()).headers.etag!;
    const cases: [Record<string, string>, number][] = [
      [{ 'if-none-match': `"x", W/${etag}` }, 304],
      [{ 'if-none-match': '*', range: 'bytes=99-' }, 304],
      [{ 'if-none-match': '"x"', 'if-modified-since': MODIFIED }, 200],
      [{ 'if-modified-since': MODIFIED }, 304],
      [{ 'if-modified-since': 'Wednesday, 01-Jan-20 00:00:00 GMT' }, 304],
      [{ 'if-modified-since': 'Wed Jan  1 00:00:00 2020' }, 304],
      [{ 'if-modified-since': EARLIER }, 200],
      [{ 'if-modified-since': '2999' }, 200],
      [{ 'if-match': `"x", ${etag}`, 'if-unmodified-since': EARLIER }, 200],
      [{ 'if-match': '*' }, 200],
      [{ 'if-match': `W/${etag}` }, 412],
      [{ 'if-match': '"x"', 'if-none-match': etag }, 412],
      [{ 'if-unmodified-since': MODIFIED }, 200],
      [{ 'if-unmodified-since': EARLIER }, 412],
      [{ 'if-unmodified-since': '1999' }, 200],
      [{ range: 'bytes=0-1', 'if-range': etag }, 206],
      [{ range: 'bytes=0-1', 'if-range': MODIFIED }, 206],
      [{ range: 'bytes=0-1', 'if-range': `W/${etag}` }, 200],
      [{ range: 'bytes=0-1', 'if-range': EARLIER }, 200],
      [{ range: 'bytes=99-', 'if-range': '"x"' }, 200],
    ];
    for (const [headers, status] of cases) expect([headers, (await ask(headers)).status]).toEqual([headers, status]);
  });

  it('compares an ETag that it was given, and repeats it in a 304', async () => {
    const headers = { etag: '"v1"', 'cache-control': 'max-age=9' };
    const response = await (await asking({ headers }))({ 'if-none-match': '"v1"' });
    expect(response).toMatchObject({ status: 304, headers });
    expect([response.headers['content-type'], response.headers['content-length']]).toEqual([undefined, undefined]);
  });

  it('answers ranges', async () => {
    const ask = await asking();
    const whole = [200, undefined, '0123456789'];
    const refused = [416, 'bytes */10', '{"detail":"Range Not Satisfiable"}'];
    const cases = {
      'bytes=2-4': [206, 'bytes 2-4/10', '234'],
      'Bytes=8-': [206, 'bytes 8-9/10', '89'],
      'bytes=-3': [206, 'bytes 7-9/10', '789'],
      'bytes=-99': [206, 'bytes 0-9/10', '0123456789'],
      [`bytes=9-${'9'.repeat(400)}`]: [206, 'bytes 9-9/10', '9'],
      'bytes=0-1, ,2-3': [206, 'bytes 0-3/10', '0123'],
      'bytes=50-60,1-1': [206, 'bytes 1-1/10', '1'],
      'bytes=10-': refused,
      'bytes=-0': refused,
      'bytes=5-2': refused,
      'bytes=0-1,5-6': whole,
      'bytes=1x-2': whole,
      'bytes=': whole,
      'lines=1-2': whole,
    };
    for (const [range, expected] of Object.entries(cases)) {
      const { status, headers, text } = await ask({ range });
      expect([range, status, headers['content-range'], text]).toEqual([range, ...expected]);
    }
  });

  it('ignores ranges when they are off', async () => {
    const response = await (await asking({ ranges: false }))({ range: 'bytes=99-' });
    expect(response).toMatchObject({ status: 200, headers: { 'accept-ranges': 'none' } });
  });

  it('sends up to five ranges as parts, on request', async () => {
    const ask = await asking({ multipartRanges: true });
    const { status, headers, text } = await ask({ range: 'bytes=-2,0-1' });
    const [, boundary] = /^multipart\/byteranges; boundary=(\w+)$/.exec(headers['content-type']!)!;
    const part = (range: string, body: string) =>
      `--${boundary}\r\nContent-Type: text/plain; charset=utf-8\r\nContent-Range: bytes ${range}/10\r\n\r\n${body}\r\n`;
    expect([status, text]).toEqual([206, `${part('8-9', '89')}${part('0-1', '01')}--${boundary}--\r\n`]);
    expect([headers['content-length'], headers['content-range']]).toEqual([String(text.length), undefined]);
    expect((await ask({ range: 'bytes=0-0,2-2,4-4,6-6,8-8' })).text.match(/Content-Range/g)).toHaveLength(5);
    expect((await ask({ range: 'bytes=0-0,2-2,4-4,6-6,8-8,0-0' })).status).toBe(200);
  });

  it('ignores conditions and ranges as an error page, or after a POST', async () => {
    const headers = { range: 'bytes=0-1', 'if-none-match': '*' };
    const client = await serve({ routes: [], exceptionHandlers: [[404, () => new FileResponse(digits)]] });
    expect(await client.get('/none', { headers })).toMatchObject({ status: 404, text: '0123456789' });
    expect(await (await asking())(headers, 'POST')).toMatchObject({ status: 201, text: '0123456789' });
  });

  it.each<[FileOptions, string]>([
    [{ filename: 'a.txt' }, 'attachment; filename="a.txt"'],
    [{ disposition: 'attachment' }, 'attachment; filename="digits.txt"'],
    [{ filename: 'é.txt', disposition: 'inline' }, `inline; filename="_.txt"; filename*=UTF-8''%C3%A9.txt`],
  ])('names the file for %j', async (options, header) => {
    expect((await (await asking(options))()).headers['content-disposition']).toBe(header);
  });

  it('takes the media type from the filename if the path tells none', async () => {
    const response = await (await echoing(serve))(new FileResponse(write('1f3a', '%PDF'), { filename: 'a.pdf' }));
    expect(response.headers['content-type']).toBe('application/pdf');
  });

  it('gives any file name back to a parser', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(awkwardText, async (text) => {
      const filename = `a${text}.txt`;
      const header = (await answer(new FileResponse(digits, { filename }))).headers['content-disposition']!;
      const [, plain, extended] =
        /^attachment; filename="([ !#-[\]-~]*)"(?:; filename\*=UTF-8''([\w!#$&+.^`|~%-]+))?$/.exec(header)!;
      expect(extended ? decodeURIComponent(extended) : plain).toBe(filename.replace(/[/\\\p{Cc}]/gu, '_'));
    });
    await fc.assert(property, QUICK);
  });

  it('closes the files of a client that leaves midway, with more requests queued', async () => {
    const path = write('huge', '', 2 ** 30);
    const client = await serveOne(serve, () => new FileResponse(path));
    const raw = await RawClient.connect(client.port);
    raw.send(get('/').repeat(3)).socket.pause();
    await eventually(() => expect(openFiles()).toContain(path));
    raw.destroy();
    await eventually(() => expect(openFiles()).toEqual([]));
    expect(client.errors()).toEqual([]);
  });

  it('breaks the connection if the file shrinks while it is sent', async () => {
    const path = write('shrinking', '', 2 ** 28);
    const client = await serveOne(serve, () => new FileResponse(path));
    const response = await client.fetch('GET', '/');
    fs.truncateSync(path, 1);
    await expect(response.arrayBuffer()).rejects.toThrow();
    expect(client.errors()).toEqual([expect.stringContaining('became shorter')]);
  });
});
