import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

function run(...args: string[]) {
  return spawnSync(process.execPath, ['mistaken.js', ...args], { cwd: join(__dirname, 'fixtures'), encoding: 'utf8' });
}

it.each([
  ['provider', 'FW_PROVIDER_MISSING', 'Add @Injectable() to Mailer'],
  ['parameter', 'FW_BAD_PARAMETER', 'Pages.show'],
  ['include', 'FW_BAD_INCLUDE', 'Caused by Error: ENOENT'],
  ['option', 'FW_BAD_OPTION', 'origns'],
  ['app', 'FW_BAD_ROUTE', 'List @Controller classes'],
])("an uncaught mistake in the %s shows its message and the app's own line", (mistake, code, phrase) => {
  const { status, stderr } = run(mistake);
  expect(status).toBe(1);
  expect(stderr.trimStart().startsWith(`${code}: `)).toBe(true);
  expect(stderr).toContain(phrase);
  expect(stderr).toMatch(/^mistaken\.js:\d+$/m);
  expect(stderr).toMatch(new RegExp(`^> +\\d+ \\| .*// ${mistake}$`, 'm'));
  expect(stderr.split('Caused by')[0]).not.toMatch(/status: 500|node:internal|^ +at /m);
});

it("a caught mistake prints with its code and the app's lines alone", () => {
  const { status, stdout, stderr } = run('provider', 'catch');
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/^ImproperlyConfigured \[FW_PROVIDER_MISSING\]: Nothing provides/);
  expect(stdout).toMatch(/mistaken\.js:7:\d+\)? \{\n {2}code: 'FW_PROVIDER_MISSING'\n\}\n$/);
});

it("the app's own uncaughtException listener still gets it", () => {
  expect(run('provider', 'listener')).toMatchObject({ status: 0, stdout: 'FW_PROVIDER_MISSING\n', stderr: '' });
});

it('any other error is left to Node', () => {
  expect(run('provider', 'other')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Not ours[^]*Node\.js v/),
  });
});
