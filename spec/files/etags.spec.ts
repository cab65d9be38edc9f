import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Controller, FileResponse, Get, Include, StaticCache, StaticFiles } from 'flintwork';
import { folderWith } from '../support/folders';
import { onBothEngines } from '../support/serve';
import { eventually } from '../support/waiting';

const PATHS = ['/cached/', '/cached/tasks/7', '/plain/', '/file'];
const HUGE = 16 * 1024 * 1024 + 1;

function deploy(folder: string, text: string, size = text.length): void {
  const path = join(folder, 'index.html');
  fs.writeFileSync(path, text);
  fs.truncateSync(path, size);
  fs.utimesSync(path, 1, 1);
}

onBothEngines('The ETag of a file with a fixed modification time', (serve) => {
  afterEach(() => jest.restoreAllMocks());

  async function start(text: string, size?: number) {
    const folder = folderWith({});
    deploy(folder, text, size);
    @Controller()
    class One {
      @Get('/file') file() {
        return new FileResponse(join(folder, 'index.html'));
      }
    }
    const cached = Include('/cached', { app: StaticFiles(folder, { cache: StaticCache, fallback: 'index.html' }) });
    const client = await serve({ routes: [One, cached, Include('/plain', { app: StaticFiles(folder) })] });
    const ask = (method: 'get' | 'head', path: string, headers = {}) =>
      client[method](path, { headers: { accept: 'text/html', 'accept-encoding': 'identity', ...headers } });
    const tagAt = async (path: string) => (await ask('head', path)).headers.etag;
    return { folder, ask, tagAt };
  }

  it('is the same however the file is sent, and for a copy on another machine', async () => {
    const [first, second] = [await start('one'), await start('one')];
    const etag = await second.tagAt('/file');
    for (const path of PATHS) {
      const answers = [
        await first.ask('head', path),
        await first.ask('get', path),
        await first.ask('get', path),
        await first.ask('get', path, { range: 'bytes=1-', 'if-range': etag }),
        await first.ask('get', path, { 'if-match': etag }),
        await first.ask('get', path, { 'if-none-match': etag }),
      ];
      expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 206, 200, 304]);
      expect(answers.map(({ headers }) => headers.etag)).toEqual(answers.map(() => etag));
    }
  });

  it('changes with the bytes, although the length does not', async () => {
    const { folder, ask } = await start('one');
    await sleep(30);
    const { etag } = (await ask('get', '/cached/')).headers;
    deploy(folder, 'two');
    await eventually(async () => expect((await ask('get', '/cached/')).text).toBe('two'));
    for (const path of PATHS) {
      expect(await ask('get', path, { 'if-none-match': etag })).toMatchObject({ status: 200, text: 'two' });
      expect(await ask('head', path, { 'if-none-match': etag })).toMatchObject({ status: 200 });
      expect(await ask('get', path, { range: 'bytes=1-', 'if-range': etag })).toMatchObject({ status: 200 });
      expect(await ask('get', path, { 'if-match': etag })).toMatchObject({ status: 412 });
    }
  });

  it.each([
    [3, 1],
    [HUGE, 0],
  ])('costs a file of %i bytes %i reads for each version', async (size, reads) => {
    const { folder, tagAt } = await start('one', size);
    const handle = await open(__filename);
    const read = jest.spyOn(Object.getPrototypeOf(handle), 'read');
    await handle.close();
    const tags = async () => {
      await sleep(30);
      return [...new Set(await Promise.all(['/file', '/plain/', '/cached/tasks/7', '/file'].map(tagAt)))];
    };
    const before = await tags();
    expect([before.length, await tags()]).toEqual([1, before]);
    expect(read).toHaveBeenCalledTimes(reads);
    deploy(folder, 'two', size);
    expect(await tags()).not.toEqual(before);
  });
});
