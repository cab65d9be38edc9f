import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createTestClient } from 'flintwork/testing';
import { createApp } from '../../samples/tasks/app';

const root = join(__dirname, '../..');
const folder = join(root, '.out/generated-client');
const node = (...args: string[]) =>
  promisify(execFile)(process.execPath, args, { cwd: folder }).catch(({ stdout, stderr }) =>
    Promise.reject(new Error(stdout + stderr)),
  );

it('a client that openapi-typescript generates compiles, and calls samples/tasks', async () => {
  const client = await createTestClient(createApp({ logger: false }));
  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'api.json'), (await client.get('/openapi.json')).text);
    copyFileSync(join(__dirname, 'fixtures/client.mts'), join(folder, 'client.mts'));
    await node(join(root, 'node_modules/openapi-typescript/bin/cli.js'), 'api.json', '--output', 'api.ts');
    await node(
      join(root, 'node_modules/typescript/bin/tsc'),
      ...'--ignoreConfig --strict --skipLibCheck --module node16 --types node client.mts'.split(' '),
    );
    expect(JSON.parse((await node('client.mjs', client.url)).stdout)).toEqual([
      { id: 1, title: 'Generated', done: true },
      'min',
    ]);
  } finally {
    await client.close();
  }
}, 90_000);
