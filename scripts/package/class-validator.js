// The specs run on the newest class-validator. This tries the oldest that the peer range allows.
const assert = require('node:assert/strict');
const path = require('node:path');
const jestConfig = require('../../jest.config');
const { peerDependencies } = require('../../package.json');
const consumer = require('./consumer');
const { run } = require('./processes');

const OLDEST = /[\d.]+/.exec(peerDependencies['class-validator'])[0];
const SPECS = ['input/dto', 'input/derived', 'input/email-shortcut', 'input/verdicts', 'openapi/document'];

async function checkOldClassValidator({ root, temp, tarball, tsc }) {
  const folder = path.join(temp, 'old-class-validator');
  consumer.install(folder, tarball, ['--ignore-scripts', `class-validator@${OLDEST}`]);
  const library = path.join(folder, 'node_modules/class-validator');
  assert.equal(require(`${library}/package.json`).version, OLDEST);
  // Our declarations are checked with the newest version, and the errors in an old one are not ours.
  await consumer.check(consumer.build(folder, 'commonjs', [...tsc, '--skipLibCheck']));

  const moduleNameMapper = { ...jestConfig.moduleNameMapper, '^class-validator(/.*)?$': `${library}$1` };
  const config = JSON.stringify({ ...jestConfig, moduleNameMapper });
  const specs = SPECS.map((name) => `spec/${name}.spec.ts`);
  run(root, ['node_modules/.bin/jest', '--config', config, '--runTestsByPath', ...specs]);
  return OLDEST;
}

module.exports = { checkOldClassValidator };
