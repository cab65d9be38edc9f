// Installs, builds and questions the app in spec/package/consumer.
const assert = require('node:assert/strict');
const { cpSync, mkdirSync, rmSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { devDependencies } = require('../../package.json');
const { ask, run, serving } = require('./processes');

const SOURCES = path.join(__dirname, '../../spec/package/consumer');

/** As docs/installation.md gives them, except that declarations are checked too. */
const compilerOptions = {
  target: 'ES2022',
  lib: ['ES2022'],
  module: 'node16',
  types: ['node'],
  rootDir: 'src',
  outDir: 'dist',
  strict: true,
  skipLibCheck: false,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

const swcOptions = (type) => ({
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
    keepClassNames: true,
  },
  module: { type: type === 'module' ? 'es6' : 'commonjs' },
});

function writeJson(file, value) {
  mkdirSync(path.dirname(file), { recursive: true });
  writeFileSync(file, JSON.stringify(value));
}

function npmInstall(folder, args, env) {
  writeJson(path.join(folder, 'package.json'), { private: true });
  run(folder, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args], env);
}

/** The framework and Node's types alone, so that whatever else its code or declarations need must come with it. */
function install(folder, specifier, flags = [], env) {
  npmInstall(folder, [...flags, specifier, `@types/node@${devDependencies['@types/node']}`], env);
}

/** `type` is package.json's; `compile` is a command to run in the project. Gives the project's folder. */
function build(installed, type, compile) {
  const project = path.join(installed, type);
  rmSync(project, { recursive: true, force: true });
  cpSync(SOURCES, path.join(project, 'src'), { recursive: true });
  writeJson(path.join(project, 'package.json'), { type, main: 'dist/main.js' });
  writeJson(path.join(project, 'tsconfig.json'), { compilerOptions, include: ['src'] });
  writeJson(path.join(project, '.swcrc'), swcOptions(type));
  run(project, compile);
  return project;
}

/** Runs the app with `command`, and checks its answers. Gives what it says of itself, and what it has logged. */
async function question(project, command, env) {
  let result;
  const use = async (url, output) => {
    const order = await ask(`${url}/shop/orders`, { lines: [{ count: 2 }, { count: 3 }], coupon: ' SPRING ' });
    assert.deepEqual([order.status, order.body], [201, { cents: 1250, coupon: 'spring', hasLines: true }]);
    assert.equal((await ask(`${url}/shop/orders`, { lines: [{ count: 0 }], coupon: '' })).status, 400);
    assert.deepEqual((await ask(`${url}/shop/prices/4`)).body, { count: 4, cents: 1000 });
    assert.equal((await ask(`${url}/shop/prices/four`)).status, 400);
    assert.deepEqual([(await ask(`${url}/health`)).cache, (await ask(`${url}/health`)).cache], ['MISS', 'HIT']);
    result = { state: (await ask(`${url}/state`)).body, log: output() };
  };
  await serving(project, [...command, 'dist/main.js'], use, env);
  return result;
}

async function check(project, node = process.execPath) {
  const { state } = await question(project, [node]);
  const { version, isCommonJs, ...serves } = state;
  assert.deepEqual(serves, { engine: 'native', nativeHits: 1, entryPointsLoad: true });
  assert.equal(isCommonJs, path.basename(project) === 'commonjs');
  assert.equal(version, run(project, [node, '--version']).trim());

  const routes = JSON.parse(run(project, [node, '../node_modules/.bin/flintwork', 'routes', '--json']));
  assert.equal(routes.find((route) => route.path === '/health').native.answer, 'yes');
  return version;
}

module.exports = { build, check, install, npmInstall, question, swcOptions };
