// Uses a project from `flintwork new` with each package manager other than npm, in its default settings.
const assert = require('node:assert/strict');
const path = require('node:path');
const { keepsNotes } = require('./new-project');
const { ask, run, serving } = require('./processes');

/** Yarn is told which registry npm uses. Where CI is set, Yarn 4 would refuse to write a first lock file. */
const MANAGERS = [
  { name: 'yarn-1', specifier: 'yarn@1', command: 'yarn', env: (registry) => ({ YARN_REGISTRY: registry }) },
  {
    name: 'yarn-4',
    specifier: '@yarnpkg/cli-dist@4',
    command: 'yarn',
    env: (registry) => ({
      YARN_NPM_REGISTRY_SERVER: registry,
      YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
      YARN_ENABLE_TELEMETRY: 'false',
    }),
  },
  { name: 'pnpm', specifier: 'pnpm@10', command: 'pnpm', env: () => ({}) },
];

async function servesProject(url) {
  await keepsNotes(url);
  assert.equal((await ask(`${url}/notes`, { text: 1 })).status, 400);
  const asset = await fetch(`${url}/docs/swagger/swagger-ui.css`);
  assert.match(await asset.text(), /\.swagger-ui/);
}

/** `tool` is the manager's executable, and `cli` the command that runs flintwork. Gives the manager's version. */
async function checkManager(manager, tool, cli, project) {
  run(path.dirname(project), [...cli, 'new', project]);
  const registry = run(project, ['npm', 'config', 'get', 'registry']).trim().replace(/\/$/, '');
  // Yarn 1 keeps a tarball under its name and version, and would install one from an earlier run.
  const env = { ...manager.env(registry), YARN_CACHE_FOLDER: `${project}-cache` };
  run(project, [tool, 'install'], env);
  await serving(project, [tool, 'run', 'dev'], servesProject, env);
  run(project, [tool, 'run', 'build'], env);
  run(project, [tool, 'run', 'test'], env);
  await serving(project, [tool, 'run', 'start'], servesProject, env);
  assert.match(run(project, [tool, 'run', 'routes'], env), /\/version .* yes$/m);
  return run(project, [tool, '--version'], env).trim();
}

module.exports = { checkManager, MANAGERS };
