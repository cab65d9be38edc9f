import { version } from '../../package.json';
import { failure, flintwork, folderWith } from './support';

const cwd = folderWith();

it('prints its version', async () => {
  expect(await flintwork(cwd, '--version')).toEqual({ status: 0, stdout: `${version}\n`, stderr: '' });
});

it.each(['new', 'dev', 'routes', 'openapi', 'client'])('lists %s, which has help of its own', async (command) => {
  const help = (words: string) => ({ status: 0, stdout: expect.stringContaining(words), stderr: '' });
  expect(await flintwork(cwd, '--help')).toEqual(help(`\n  ${command} `));
  expect(await flintwork(cwd, command, '-h')).toEqual(help(`Usage: flintwork ${command} `));
});

it.each([
  [[], 'Name a command'],
  [['constructor'], "no command 'constructor'"],
  [['--nope'], "no option '--nope'"],
  [['new'], 'Name a folder'],
  [['new', 'a', 'b'], "Unexpected argument 'b'"],
  [['routes', '--nope'], '--nope'],
  [['routes', '--timeout', 'soon'], '--timeout takes seconds'],
  [['client'], 'Name the file to write'],
  [['openapi', '--output'], 'argument missing'],
  [['openapi', '--output='], '--output needs a value'],
])('exits with 2 and shows the usage for %j', async (args, words) => {
  const result = await flintwork(cwd, ...args);
  expect(result).toEqual(failure(2, words));
  expect(result.stderr).toContain('Usage: flintwork');
});
