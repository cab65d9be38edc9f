import { once } from 'node:events';
import { cpSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { failure, flintwork, folderWith, jsonFrom, link, projectWith, ROOT } from './support';

const APP = `
  @fw.Controller() class Home { @fw.Get('/home') show() {} }
  const make = (title = 'Shop', options = {}) => new fw.App({ routes: [Home], openapi: { title }, ...options });`;

const titleFrom = async (cwd: string, ...args: string[]) => (await jsonFrom(cwd, 'openapi', ...args)).info.title;

it.each([
  ['commonjs', 'export const shop = make();'],
  ['commonjs', 'module.exports = make();'],
  ['commonjs', 'export default async () => make();'],
  ['commonjs', 'export const createApp = () => make(); export function erase() { process.exit(9); }'],
  ['commonjs', 'make().listen({ port: 0, workers: 2 }).then(() => process.exit(9));'],
  ['commonjs', 'export const createApp = () => make("Other"); void make().listen({ port: 0 });'],
  ['commonjs', 'setTimeout(() => make().listen({ port: 0 }), 50);'],
  ['module', 'export default make();'],
  ['module', 'await make().init(); process.exit(9);'],
  ['module', 'await make().listen({ port: 0 }); process.exit(9);'],
] as const)('finds the app of a %s module that says: %s', async (type, ending) => {
  expect(await titleFrom(projectWith(APP + ending, type))).toBe('Shop');
});

it('asks which of several apps is meant', async () => {
  const cwd = projectWith(`${APP} export const shop = make(), admin = make('Admin');`);
  expect(await flintwork(cwd, 'openapi')).toEqual(failure(1, 'exports several apps'));
  expect(await titleFrom(cwd, 'dist/main', '--export', 'admin')).toBe('Admin');
  expect(await flintwork(cwd, 'openapi', '--export', 'other')).toEqual(failure(1, 'no export named other'));
});

it("uses the project's copy of the framework when that is another", async () => {
  const cwd = projectWith(`${APP} void make().listen({ port: 0 });`);
  const copy = folderWith();
  for (const name of ['package.json', 'addon', 'dist']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  rmSync(join(cwd, 'node_modules/flintwork'));
  link(cwd, 'flintwork', copy);
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  expect(await titleFrom(cwd, '--timeout', '60')).toBe('Shop');
});

it('writes the document to a file', async () => {
  const cwd = projectWith(`${APP} export default make();`);
  expect(await flintwork(cwd, 'openapi', '--output', 'out/api.json')).toEqual({ status: 0, stdout: '', stderr: '' });
  expect(Object.keys(JSON.parse(readFileSync(join(cwd, 'out/api.json'), 'utf8')).paths)).toEqual(['/home']);
});

it('prints all of a document that is larger than a pipe', async () => {
  expect(await titleFrom(projectWith(`${APP} export default make('x'.repeat(2e6));`))).toHaveLength(2e6);
});

it.each([['routes', '--json'], ['openapi']])('%s starts nothing, and ends whatever is left open', async (...args) => {
  let connections = 0;
  const server = createServer((socket) => (connections++, socket.destroy())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  // The port is taken, so an app that tried to listen on it would fail.
  const cwd = projectWith(`${APP}
    @fw.Injectable() class Database { constructor() { console.log('built'); } }
    const app = make('Shop', { providers: [Database], cache: new fw.RedisCache({ url: 'redis://127.0.0.1:${port}' }) });
    app.hook('beforeServerStart', () => console.log('hooked'));
    console.log('loading with', process.argv.slice(2));
    process.send?.('ready');
    process.on('SIGTERM', () => {});
    setInterval(() => {}, 1000);
    app.listen({ port: ${port} }).then(() => console.log('listening'), () => console.log('refused'));`);
  const { status, stdout, stderr } = await flintwork(cwd, ...args).finally(() => server.close());
  expect([status, stderr, connections]).toEqual([0, 'loading with []\n', 0]);
  expect(JSON.stringify(JSON.parse(stdout))).toContain('/home');
});

it.each([
  ['export const unrelated = () => make();', [], 'gave no app'],
  ['export default () => 7;', [], 'neither an App nor'],
  ['throw new Error("broken on purpose");', [], 'broken on purpose\n    at '],
  ['process.exit(0);', [], 'ended its process (exit code 0)'],
  ['for (;;);', ['--timeout', '1'], 'gave no app within 1 s'],
  ['export default make("Shop", { routes: [Home, Home] });', [], 'FW_DUPLICATE_ROUTE: GET /home'],
])('exits with 1 for a module that says: %s', async (ending, flags, words) => {
  expect(await flintwork(projectWith(APP + ending), 'routes', ...flags)).toEqual(failure(1, words));
});

it.each([
  [{}, [], 'no package.json'],
  [{ 'package.json': '{' }, [], 'package.json cannot be read'],
  [{ 'package.json': '{}' }, [], 'has no "main"'],
  [{ 'package.json': '{ "main": "dist/main.js" }' }, [], 'dist/main.js does not exist. Build the project first'],
  [{ 'main.ts': '' }, ['main.ts'], 'main.ts is TypeScript'],
])('exits with 1 where there is no module: %j', async (files, args, words) => {
  expect(await flintwork(folderWith(files), 'routes', ...args)).toEqual(failure(1, words));
});
