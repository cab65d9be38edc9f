// Installs the Debian packages that the specs and the benchmark need, or says how to.
const { execFileSync } = require('node:child_process');
const { existsSync } = require('node:fs');
const path = require('node:path');

/** The full path of a command, or undefined. */
function which(command) {
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin'];
  return folders.map((folder) => path.join(folder, command)).find((file) => existsSync(file));
}

function install(packages) {
  if (packages.length === 0) return;
  if (process.getuid?.() !== 0 || !which('apt-get')) {
    console.error(`Some tools are missing. Install them with:\n  sudo apt-get install ${packages.join(' ')}`);
    process.exit(1);
  }
  console.log(`Installing ${packages.join(', ')}`);
  const options = {
    stdio: ['ignore', 'ignore', 'inherit'],
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
  };
  execFileSync('apt-get', ['update', '-qq'], options);
  execFileSync('apt-get', ['install', '-y', '-qq', '--no-install-recommends', ...packages], options);
}

/** `wanted` maps each command to the package that has it. */
function ensure(wanted) {
  install(Object.entries(wanted).flatMap(([command, name]) => (which(command) ? [] : name)));
}

module.exports = { ensure, install, which };
