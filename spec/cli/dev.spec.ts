import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually } from '../support/waiting';
import { BINARY, failure, flintwork, folderWith, link, ROOT, startNode } from './support';

const FILES = {
  'package.json': JSON.stringify({ main: 'dist/main.js' }),
  'tsconfig.json': JSON.stringify({
    compilerOptions: { rootDir: 'src', outDir: 'dist', lib: ['es5'], types: [], skipLibCheck: true },
    include: ['src'],
  }),
};

/** It stops slowly, which shows whether the next one waits for it. */
const program = (name: string, rest = '') => `
  declare const process: any, console: any, setInterval: any, setTimeout: any;
  process.on('SIGTERM', () => setTimeout(() => (console.log('app: ${name} stopped'), process.exit()), 200));
  setInterval(() => {}, 1000);
  console.log('app: ${name} started');
  ${rest}`;

it('reloads after each good build, and outlives compile errors and crashes', async () => {
  const cwd = folderWith({ ...FILES, 'src/main.ts': program('unbuilt', 'const early: number = "";') });
  link(cwd, 'typescript', join(ROOT, 'node_modules/typescript'));
  const { child, output, ended } = startNode(cwd, [BINARY, 'dev']);
  const shows = (words: string) => eventually(() => expect(output.stdout + output.stderr).toContain(words), 60_000);
  const edit = (source: string, words: string) => (writeFileSync(join(cwd, 'src/main.ts'), source), shows(words));

  await shows('Found 1 error');
  await edit(program('first'), 'first started');
  await edit(program('broken', 'missing(); absent();'), 'Found 2 errors');
  expect(output.stdout).toContain("Cannot find name 'missing'");
  expect(output.stdout).not.toContain('first stopped');
  await edit(program('crashing', 'throw new Error("on purpose");'), 'the app ended (exit code 1)');
  await edit(program('last'), 'last started');
  child.kill('SIGTERM');

  expect((await ended).status).toBe(0);
  expect(output.stdout.match(/(?<=^app: ).*/gm)).toEqual([
    'first started',
    'first stopped',
    'crashing started',
    'last started',
    'last stopped',
  ]);
});

it('gives the app the variables of --env-file, read anew at each restart', async () => {
  const source = (name: string) =>
    program(name, 'console.log("sees", process.env.GREETING, process.env.PATH === "file");');
  const cwd = folderWith({ ...FILES, 'src/main.ts': source('first'), '.env': '\ufeffGREETING=hello\r\nPATH=file\r\n' });
  link(cwd, 'typescript', join(ROOT, 'node_modules/typescript'));
  const { output } = startNode(cwd, [BINARY, 'dev', '--env-file', '.env']);
  const shows = (words: string) => eventually(() => expect(output.stdout + output.stderr).toContain(words), 60_000);
  await shows('sees hello false');
  writeFileSync(join(cwd, '.env'), 'GREETING');
  writeFileSync(join(cwd, 'src/main.ts'), source('second'));
  await shows('cannot be read at line 1');
});

it('says what the project lacks', async () => {
  const cwd = folderWith(FILES);
  expect(await flintwork(cwd, 'dev')).toEqual(failure(1, 'TypeScript is not installed'));
  link(cwd, 'typescript', join(ROOT, 'node_modules/typescript'));
  expect(await flintwork(cwd, 'dev', '-p', 'other.json')).toEqual(failure(1, 'other.json does not exist'));
});
