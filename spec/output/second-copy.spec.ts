import { cpSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ENGINES } from '../support/engines';
import { folderWith } from '../support/folders';
import { launchProgram } from '../support/programs';

const ROOT = join(__dirname, '../..');
const installed = (name: string) => dirname(require.resolve(`${name}/package.json`));

const MODELS = `
  const { Exclude, Type } = require('class-transformer');
  class User { name = 'ada'; password = 'SECRET'; }
  Exclude()(User.prototype, 'password');
  class Team {}
  Type(() => User)(Team.prototype, 'members');
  class Invoice { total = 1; }
  Type(() => Number)(Invoice.prototype, 'total');
  class Order {}
  Type(() => Number)(Order.prototype, 'count');
  require(${JSON.stringify(join(installed('class-validator'), 'cjs/decorator/common/Allow'))}).Allow()(Order.prototype, 'count');
  module.exports = { User, Team, Invoice, Order };`;

const RULES = `
  class Named {}
  require('class-validator/cjs/decorator/typechecker/IsString').IsString()(Named.prototype, 'name');
  module.exports = { Named };`;

const APP = `
  const { engine, from, returns, sends, takes } = JSON.parse(process.argv[2]);
  require(${JSON.stringify(require.resolve('reflect-metadata'))});
  const models = require(from);
  const { App, Body, Controller, Post } = require(${JSON.stringify(join(ROOT, 'dist'))});
  class Api { answer() { return sends ? new models[sends]() : {}; } }
  Reflect.defineMetadata('design:paramtypes', takes ? [models[takes]] : [], Api.prototype, 'answer');
  if (takes) Body()(Api.prototype, 'answer', 0);
  Post('', { returns: models[returns] })(Api.prototype, 'answer', { value: Api.prototype.answer });
  Controller()(Api);
  const { createTestClient } = require(${JSON.stringify(join(ROOT, 'dist/testing'))});
  createTestClient(new App({ engine, routes: [Api], logger: false }))
    .then((client) => client.post('/', { json: { name: 1 } }))
    .then(({ status, text }) => ({ status, text }), ({ code, message }) => ({ code, message }))
    .then((outcome) => console.log(JSON.stringify({ outcome })));`;

const folder = realpathSync(
  folderWith({
    'app.js': APP,
    'packages/models/index.js': MODELS,
    'packages/rules/index.js': RULES,
    'packages/old-rules/index.js': `
      const store = require(${JSON.stringify(installed('class-validator'))}).getMetadataStorage();
      store.validationMetadatas = [];
      module.exports = { Named: class {} };`,
    'node_modules/sdk/index.js': MODELS,
  }),
);

function installCopy(name: string, owner: string): string {
  const copy = join(folder, owner, 'node_modules', name);
  for (const part of ['package.json', 'cjs'])
    cpSync(join(installed(name), part), join(copy, part), { recursive: true });
  return copy;
}

const inWorkspace = installCopy('class-transformer', 'packages/models');
const inDependency = installCopy('class-transformer', 'node_modules/sdk');
installCopy('class-validator', 'packages/rules');

describe.each(ENGINES)('a second copy on disk (%s engine)', (engine) => {
  const run = (settings: object) => launchProgram(join(folder, 'app.js'), { engine, ...settings }).first('outcome');

  it.each([
    [{ from: './packages/models', sends: 'User' }, inWorkspace],
    [{ from: 'sdk', returns: 'User' }, inDependency],
    [{ from: 'sdk', returns: 'Team' }, inDependency],
    [{ from: 'sdk', takes: 'Order' }, inDependency],
  ])('of class-transformer stops the start, and both are named: %j', async (settings, copy) => {
    const { code, message } = await run(settings);
    expect(code).toBe('FW_DUPLICATE_PACKAGE');
    expect(message).toContain(`uses ${copy}\n  Flintwork uses ${installed('class-transformer')}\n`);
  });

  it("stops nothing if only a dependency uses it, and that one's hidden fields are never sent", async () => {
    expect(await run({ from: 'sdk', sends: 'Invoice' })).toEqual({ status: 201, text: '{"total":1}' });
    expect(await run({ from: 'sdk', sends: 'User' })).toMatchObject({ status: 500 });
  });

  it('of class-validator works, unless its store has the form of an old version', async () => {
    const { status, text } = await run({ from: './packages/rules', takes: 'Named' });
    expect([status, JSON.parse(text).errors[0].type]).toEqual([400, 'isString']);
    expect(await run({ from: './packages/old-rules', takes: 'Named' })).toMatchObject({ code: 'FW_DUPLICATE_PACKAGE' });
  });
});
