import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ENGINES } from '../support/engines';

const PROGRAM = join(__dirname, 'fixtures/costly-rows.js');

describe.each(ENGINES)('a small heap (%s engine)', (engine) => {
  it.each(['private', 'setter'])('outlasts a body of empty rows for a DTO with a %s member', async (kind) => {
    const args = ['--max-old-space-size=128', PROGRAM, JSON.stringify({ engine, kind })];
    const { stdout } = await promisify(execFile)(process.execPath, args);
    expect(JSON.parse(stdout)).toEqual([413, 413, 204]);
  });
});
