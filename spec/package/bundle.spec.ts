import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type BuildOptions, buildSync } from 'esbuild';
import ts from 'typescript';
import { startPostgres } from '../support/postgres';

type Use = (url: string, log: () => string) => Promise<void>;
const { ask, serving } = jest.requireActual('../../scripts/package/processes') as {
  ask(url: string, json?: object): Promise<{ status: number; body: unknown }>;
  serving(cwd: string, command: string[], use: Use, env?: NodeJS.ProcessEnv): Promise<void>;
};

const ROOT = join(__dirname, '..', '..');
const ADDON = join(ROOT, 'build/Release/flintwork.node');
const temp = mkdtempSync(join(tmpdir(), 'flintwork-bundle-'));
const project = join(temp, 'project');

function installPackages(): void {
  const own = join(project, 'node_modules/flintwork');
  for (const name of ['package.json', 'dist', 'addon/platform.js'])
    cpSync(join(ROOT, name), join(own, name), { recursive: true });
  cpSync(ADDON, join(own, 'prebuilds/linux-x64/flintwork.node'));
  // An optional peer that is absent must not stop the bundler.
  const names = readdirSync(join(ROOT, 'node_modules')).filter((name) => !['mongodb', 'bullmq'].includes(name));
  for (const name of names) symlinkSync(join(ROOT, 'node_modules', name), join(project, 'node_modules', name));
}

function compile(module: ts.ModuleKind, folder: string): void {
  const compilerOptions = {
    module,
    target: ts.ScriptTarget.ES2022,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  };
  mkdirSync(join(project, folder));
  for (const [name, source] of Object.entries({ main: 'bundled/main.ts', shop: 'consumer/shop.ts' })) {
    const { outputText } = ts.transpileModule(readFileSync(join(__dirname, source), 'utf8'), { compilerOptions });
    writeFileSync(join(project, folder, `${name}.js`), outputText);
  }
}

/** A CommonJS bundle in a folder of its own, with nothing beside it. */
function bundleAlone(name: string, options?: BuildOptions): string {
  const outfile = join(temp, name, 'main.js');
  const entryPoints = [join(project, 'commonjs/main.js')];
  buildSync({ entryPoints, outfile, bundle: true, platform: 'node', logLevel: 'error', ...options });
  return join(temp, name);
}

const serve = (folder: string, use: Use, env?: NodeJS.ProcessEnv) =>
  serving(folder, [process.execPath, 'main.js'], use, env);
const bodyOf = async (url: string) => (await ask(url)).body;

beforeAll(() => {
  installPackages();
  compile(ts.ModuleKind.ES2022, 'dist');
  compile(ts.ModuleKind.CommonJS, 'commonjs');
});

afterAll(() => rmSync(temp, { recursive: true }));

test("the manual's recipe gives a folder that serves everything, away from the project", async () => {
  const manual = readFileSync(join(ROOT, 'docs/deployment.md'), 'utf8');
  writeFileSync(join(project, 'bundle.mjs'), /```js\n(\/\/ bundle\.mjs\n[^]*?)```/.exec(manual)![1]!);
  execFileSync(process.execPath, ['bundle.mjs'], { cwd: project });
  const deployed = join(temp, 'deployed');
  cpSync(join(project, 'out'), deployed, { recursive: true });
  const DATABASE_URL = await (await startPostgres()).createDatabase();

  const use: Use = async (url) => {
    expect(await bodyOf(`${url}/account`)).toEqual({ name: 'ada' });
    expect(await bodyOf(`${url}/account`)).toEqual({ name: 'ada' });
    expect(await bodyOf(`${url}/state`)).toEqual({ engine: 'native', nativeHits: 1 });
    expect((await ask(`${url}/orders`, { count: 'x' })).status).toBe(400);
    const order = await ask(`${url}/shop/orders`, { lines: [{ count: 2 }], coupon: ' SPRING ' });
    expect(order.body).toEqual({ cents: 500, coupon: 'spring', hasLines: true });
    expect(await bodyOf(`${url}/features/postgres`)).toEqual({ result: 'ada@example.org' });
    expect(await (await fetch(`${url}/docs/swagger/swagger-ui.css`)).text()).toContain('.swagger-ui');
    expect(await (await fetch(`${url}/metrics`)).text()).toContain('# TYPE');
    expect(await bodyOf(`${url}/features/sqlite`)).toEqual({
      code: 'FW_PEER_MISSING',
      message: expect.stringMatching(/libsql[^]*install it beside the bundle/),
    });
  };
  await serving(deployed, [process.execPath, 'main.mjs'], use, { DATABASE_URL });
}, 60_000);

describe('a bundle with nothing beside it', () => {
  let folder: string;

  beforeAll(() => {
    folder = bundleAlone('alone');
  });

  it('serves, and says what to copy or keep external for what it lacks', () =>
    serve(folder, async (url, log) => {
      expect(await bodyOf(`${url}/account`)).toEqual({ name: 'ada' });
      expect(await bodyOf(`${url}/state`)).toMatchObject({ engine: 'node' });
      const noBcrypt = { code: 'FW_PEER_MISSING', message: expect.stringContaining('--external:bcrypt') };
      expect(await bodyOf(`${url}/features/bcrypt`)).toEqual(noBcrypt);
      expect(await bodyOf(`${url}/features/bcrypt`)).toEqual(noBcrypt);
      expect((await fetch(`${url}/docs/swagger`)).status).toBe(500);
      expect(await bodyOf(`${url}/features/namespace`)).toEqual({
        code: 'FW_BAD_INCLUDE',
        message: expect.stringContaining('A bundler cannot follow'),
      });
      expect(log()).toContain('Copy node_modules/swagger-ui-dist');
      expect(log()).toMatch(/Copy node_modules\/flintwork\/prebuilds\/\S+ beside the bundle/);
      expect(log()).not.toMatch(/compiler|npm rebuild|Build the addon/);
    }));

  it('loads the addon that FLINTWORK_ADDON names', () =>
    serve(folder, async (url) => expect(await bodyOf(`${url}/state`)).toMatchObject({ engine: 'native' }), {
      FLINTWORK_ADDON: ADDON,
    }));
});

test('a bundle with two builds of class-transformer does not start', async () => {
  const folder = bundleAlone('two-builds', { mainFields: ['module', 'main'] });
  await expect(serve(folder, async () => {})).rejects.toThrow('two builds of class-transformer');
});
