import { join } from 'node:path';
import { folderWith, link, ROOT, startNode } from '../cli/support';

const FILES = {
  'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } }),
  'clock.ts': `
    import { Injectable } from 'flintwork';
    @Injectable() export class Clock { year = 1; }`,
  'controllers/calendar.ts': `
    import { Controller, Get } from 'flintwork';
    import { Clock } from '../clock';
    @Controller() export class Calendar {
      constructor(private readonly clock: Clock) {}
      @Get('/') show() { return [this.clock.year]; }
    }`,
  'routes.ts': `
    import { Calendar } from './controllers/calendar';
    export const routePatterns = [Calendar];`,
  // The override holds only if the controller was loaded with the test's own copy of Clock.
  'app.test.ts': `
    import { App, Include } from 'flintwork';
    import { createTestClient } from 'flintwork/testing';
    import { expect, test } from 'vitest';
    import { Clock } from './clock';
    test.each([{ scan: './controllers' }, { namespace: './routes' }, { namespace: './routes.js' }])('%o', async (source) => {
      const app = new App({ routes: [Include('/', source)], logger: false });
      const client = await createTestClient(app, { providers: [{ provide: Clock, useValue: { year: 2 } }] });
      expect((await client.get('/')).json()).toEqual([2]);
      await client.close();
    });`,
  'vitest.config.mjs': `export default { test: { setupFiles: ['./vitest.setup.mjs'] } };`,
};

async function runVitest(setup: string) {
  const cwd = folderWith({ ...FILES, 'vitest.setup.mjs': setup });
  link(cwd, 'flintwork', ROOT);
  link(cwd, 'vitest', join(ROOT, 'node_modules/vitest'));
  const { stdout } = await startNode(cwd, ['node_modules/vitest/vitest.mjs', 'run', '--reporter', 'json']).ended;
  return JSON.parse(stdout).testResults[0].assertionResults;
}

it('loads scan and namespace through Vitest, given the setup file', async () => {
  const setup = `import { setModuleLoader } from 'flintwork/testing'; setModuleLoader((file) => import(file));`;
  expect(await runVitest(setup)).toMatchObject(Array(3).fill({ status: 'passed' }));
});

it('says what to write without it', async () => {
  const failure = { failureMessages: [expect.stringContaining('Under Vitest, call setModuleLoader')] };
  expect(await runVitest('')).toMatchObject(Array(3).fill(failure));
});
