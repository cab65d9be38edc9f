import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import * as source from 'flintwork';
import { folderWith, link, projectWith, ROOT, startNode } from '../cli/support';

/** Parts of the paths of what an app with one controller and a DTO has no use for. */
const UNUSED = [
  '/dist/app/memory-',
  '/dist/app/portless',
  '/dist/app/process/workers',
  '/dist/auth/',
  '/dist/cache/route/cached-route',
  '/dist/cache/storage/backends/memcached',
  '/dist/cache/storage/backends/redis',
  '/dist/cache/sync/redis',
  '/dist/compression/',
  '/dist/cron/redis-lock',
  '/dist/files/',
  '/dist/health/',
  '/dist/input/derived/',
  '/dist/metrics/',
  '/dist/openapi/document',
  '/dist/openapi/swagger-ui',
  '/dist/pipeline/web-handler',
  '/dist/redis/connection',
  '/dist/responses/csv',
  '/dist/responses/file',
  '/dist/security/',
  '/dist/sessions/',
  '/dist/views/templates',
  '/dist/views/view-response',
  '/dist/webhooks/queue',
  '/node_modules/ajv/',
  '/node_modules/fast-json-stringify/index',
];

const SMALL_APP = `
  const { IsString } = require(${JSON.stringify(require.resolve('class-validator'))});
  class NoteDto { @IsString() text!: string; }
  @fw.Controller() class Notes { @fw.Post('/') add(@fw.Body() note: NoteDto) { return note; } }

  async function main() {
    const app = new fw.App({ routes: [Notes], logger: false });
    const { url } = await app.listen({ port: 0, host: '127.0.0.1' });
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(url, { method: 'POST', headers, body: '{"text":"a"}' });
    console.log(JSON.stringify({ answer: await response.json(), loaded: Object.keys(require.cache) }));
    await app.close();
  }
  main();`;

const JEST_TESTS = `
  async function serveCached(fw) {
    class Pages { show() { return [1]; } }
    const method = [Pages.prototype, 'show', Object.getOwnPropertyDescriptor(Pages.prototype, 'show')];
    for (const decorate of [fw.Get('/'), fw.Cache(fw.StaticCache)]) decorate(...method);
    fw.Controller()(Pages);
    const app = new fw.App({ routes: [Pages], middleware: [new fw.SecurityHeaders()], logger: false });
    const { url } = await app.listen({ port: 0, host: '127.0.0.1' });
    try {
      for (let count = 0; count < 2; count++) expect(await (await fetch(url)).json()).toEqual([1]);
      expect(app.stats().directHits).toBe(1);
    } finally {
      await app.close();
    }
  }

  test('isolateModules', async () => {
    let fw;
    jest.isolateModules(() => (fw = require('flintwork')));
    expect(fw.App).not.toBe(require('flintwork').App);
    await serveCached(fw);
  });

  test('resetModules', async () => {
    const fw = require('flintwork');
    const { HttpResponse } = fw;
    jest.resetModules();
    expect(new fw.XmlResponse({ a: 1 })).toBeInstanceOf(HttpResponse);
  });

  test('a mock of one export', async () => {
    jest.resetModules();
    jest.mock('flintwork', () => ({ ...jest.requireActual('flintwork'), safeEqual: () => 'mocked' }));
    expect(require('flintwork').safeEqual()).toBe('mocked');
    await serveCached(require('flintwork'));
  });`;

/** A child inherits the variable by which the framework knows that it runs under Jest. */
function runOutsideJest(cwd: string, ...args: string[]) {
  const env = { ...process.env, JEST_WORKER_ID: undefined };
  return JSON.parse(execFileSync(process.execPath, args, { cwd, env, encoding: 'utf8' }));
}

// A build by tsc alone has not had this step.
beforeAll(() => void execFileSync(process.execPath, [join(ROOT, 'scripts/lazy-exports.js')]));

it('a small app does not load the features that it does not use', () => {
  const { answer, loaded } = runOutsideJest(projectWith(SMALL_APP), '.');
  expect(answer).toEqual({ text: 'a' });
  expect(loaded.filter((file: string) => UNUSED.some((part) => file.includes(part)))).toEqual([]);
});

it('each entry in the list of unused features names a file that there is', () => {
  const files = execFileSync('find', ['./dist', './node_modules/ajv', './node_modules/fast-json-stringify'], {
    cwd: ROOT,
    encoding: 'utf8',
  });
  expect(UNUSED.filter((part) => !files.includes(part))).toEqual([]);
});

it('each export of the source can be the first that is read', () => {
  const script = `
    const names = Object.keys(require('flintwork'));
    const types = names.map((name) => {
      for (const file of Object.keys(require.cache)) if (file.includes('/dist/') && !file.includes('/node_modules/')) delete require.cache[file];
      return [name, typeof require('flintwork')[name]];
    });
    console.log(JSON.stringify(Object.fromEntries(types)));`;
  const types = Object.entries(source).map(([name, value]) => [name, typeof value]);
  expect(runOutsideJest(ROOT, '-e', script)).toEqual(Object.fromEntries(types));
}, 60_000);

it('an ES module can import each export by name', () => {
  const names = Object.keys(source).join();
  const script = `import { ${names} } from 'flintwork'; console.log([${names}].every(Boolean));`;
  expect(runOutsideJest(ROOT, '--input-type=module', '-e', script)).toBe(true);
});

it("stays one copy when Jest mocks it or swaps the modules' registry", async () => {
  const cwd = folderWith({ 'package.json': '{ "jest": { "transform": {} } }', 'app.test.js': JEST_TESTS });
  link(cwd, 'flintwork', ROOT);
  const { stdout } = await startNode(cwd, [require.resolve('jest/bin/jest'), '--runInBand', '--json']).ended;
  const passed = { status: 'passed', failureMessages: [] };
  expect(JSON.parse(stdout).testResults[0].assertionResults).toMatchObject(Array(3).fill(passed));
}, 60_000);
