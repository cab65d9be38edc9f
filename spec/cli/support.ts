import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { bin } from '../../package.json';

export const ROOT = join(__dirname, '../..');
export const BINARY = join(ROOT, bin.flintwork);

jest.setTimeout(120_000);

const folders: string[] = [];
const running = new Map<ChildProcess, Promise<unknown>>();

afterEach(async () => {
  for (const child of running.keys()) child.kill();
  await Promise.all(running.values());
});

afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A temporary folder with these files. */
export function folderWith(files: Record<string, string> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'flintwork-cli-')));
  folders.push(folder);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

export function link(folder: string, name: string, target: string): void {
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(target, join(folder, 'node_modules', name));
}

/** A built project whose `main` is this TypeScript, with the framework's exports in scope as `fw`. */
export function projectWith(source: string, type: 'commonjs' | 'module' = 'commonjs'): string {
  const { outputText } = ts.transpileModule(`import * as fw from 'flintwork';\n${source}`, {
    compilerOptions: {
      target: ts.ScriptTarget.ES2022,
      module: type === 'module' ? ts.ModuleKind.ES2022 : ts.ModuleKind.CommonJS,
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
  });
  const folder = folderWith({
    'package.json': JSON.stringify({ type, main: 'dist/main.js' }),
    'dist/main.js': outputText,
  });
  link(folder, 'flintwork', ROOT);
  return folder;
}

/** Starts Node. `output` grows as it prints. */
export function startNode(cwd: string, args: string[]) {
  const child = spawn(process.execPath, args, { cwd });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([status]) => (running.delete(child), { status, ...output }));
  running.set(child, ended);
  return { child, output, ended };
}

export const flintwork = (cwd: string, ...args: string[]) => startNode(cwd, [BINARY, ...args]).ended;

/** The JSON that a command prints, which must succeed. */
export async function jsonFrom(cwd: string, ...args: string[]) {
  const result = await flintwork(cwd, ...args);
  expect(result).toMatchObject({ status: 0 });
  return JSON.parse(result.stdout);
}

export const failure = (status: number, words: string) => ({
  status,
  stdout: '',
  stderr: expect.stringContaining(words),
});
