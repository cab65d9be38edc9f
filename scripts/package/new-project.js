// Does what the README of a project from `flintwork new` says, and then what the tutorial says.
const assert = require('node:assert/strict');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const path = require('node:path');
const { ask, run, serving } = require('./processes');

async function keepsNotes(url) {
  assert.equal((await ask(`${url}/notes`, { text: 'Hello' })).status, 201);
  assert.deepEqual((await ask(`${url}/notes`)).body, [{ id: 1, text: 'Hello' }]);
}

async function followTutorial(project) {
  const tutorial = readFileSync(path.join(__dirname, '../../docs/tutorial.md'), 'utf8');
  for (const [, file, code] of tutorial.matchAll(/^```ts\n\/\/ (\S+)\n(.*?)^```/gms))
    writeFileSync(path.join(project, file), code);
  run(project, ['npm', 'run', 'build']);
  run(project, ['npm', 'test']);
  await serving(project, ['npm', 'start'], async (url) =>
    assert.deepEqual((await ask(`${url}/v1/bookmarks/1`)).body, { detail: 'There is no bookmark 1.' }),
  );
}

/** `cli` is the command that runs flintwork. */
async function checkNewProject(cli, project) {
  run(path.dirname(project), [...cli, 'new', project]);
  run(project, ['npm', 'install', '--prefer-offline', '--no-audit', '--no-fund']);
  assert(!existsSync(path.join(project, 'node_modules/flintwork/build')), 'It compiled in spite of a prebuilt addon.');
  await serving(project, ['npm', 'run', 'dev'], keepsNotes);
  run(project, ['npm', 'run', 'client']);
  // The client is in src/, so the build compiles it too.
  run(project, ['npm', 'run', 'build']);
  run(project, ['npm', 'test']);
  // Jest checks no types, but an editor does.
  run(project, ['node_modules/.bin/tsc', '--project', 'test']);
  await serving(project, ['npm', 'start'], keepsNotes);
  assert.match(run(project, ['node_modules/.bin/flintwork', 'routes']), /\/version .* yes$/m);
  await followTutorial(project);
}

module.exports = { checkNewProject, keepsNotes };
