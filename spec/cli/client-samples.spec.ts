import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { createTestClient } from 'flintwork/testing';
import { createApp as createConduit } from '../../samples/conduit/app';
import { createApp as createHelpdesk } from '../../samples/helpdesk/app';
import { Settings } from '../../samples/helpdesk/shared/settings';
import { TenantService } from '../../samples/helpdesk/tenants/tenant-service';
import { createApp as createTasks } from '../../samples/tasks/app';
import { flintwork, folderWith, link, ROOT, startNode } from './support';

const COMPILE = '--strict --skipLibCheck --module nodenext --lib es2022 --types node call-samples.mts'.split(' ');

it('writes clients for the samples, which compile, refuse wrong calls and reach the samples', async () => {
  const cwd = folderWith();
  for (const scope of ['@oazapfts', '@types']) link(cwd, scope, join(ROOT, 'node_modules', scope));
  copyFileSync(join(__dirname, 'fixtures/call-samples.mts'), join(cwd, 'call-samples.mts'));
  const generate = async (name: string) => {
    const result = await flintwork(cwd, 'client', join(ROOT, '.out/samples', name, 'main.js'), '-o', `${name}.ts`);
    expect(result).toEqual({ status: 0, stdout: `Wrote ${name}.ts.\n`, stderr: '' });
  };
  await Promise.all(['tasks', 'helpdesk', 'conduit'].map(generate));
  const compiled = await startNode(cwd, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...COMPILE]).ended;
  expect(compiled).toEqual({ status: 0, stdout: '', stderr: '' });

  const settings = { ...new Settings(), databaseFile: join(cwd, 'helpdesk.sqlite') };
  const tasks = await createTestClient(createTasks({ logger: false }));
  // `fetch` cannot set Host, so the client stands in for a proxy.
  const helpdesk = await createTestClient(createHelpdesk({ logger: false, trustProxy: true, scheduler: false }), {
    providers: [{ provide: Settings, useValue: settings }],
  });
  const conduit = await createTestClient(createConduit(join(cwd, 'data'), { logger: false }));
  try {
    const key = await helpdesk.app.resolve(TenantService).add('acme', 'pro');
    const called = await startNode(cwd, ['call-samples.mjs', tasks.url, helpdesk.url, conduit.url, key]).ended;
    expect(called).toMatchObject({ status: 0, stderr: '' });
    expect(JSON.parse(called.stdout)).toEqual({
      tasks: {
        changed: { id: 1, title: 'Generated', done: true },
        refused: 'min',
        removed: 204,
        missing: 'There is no task 1.',
      },
      helpdesk: { titles: ['Fire'], csv: 'id,title,priority,isOpen\r\n1,Fire,1,true\r\n' },
      conduit: { anonymous: { token: ['is missing'] }, author: 'ada/?#' },
    });
  } finally {
    await Promise.all([tasks.close(), helpdesk.close(), conduit.close()]);
  }
});
