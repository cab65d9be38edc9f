// Starts processes on a chosen core, and reads their costs from /proc.
const { execFileSync, spawn } = require('node:child_process');
const { readdirSync, readFileSync } = require('node:fs');

const children = new Set();
process.on('exit', () => children.forEach((child) => child.kill('SIGKILL')));

let cores;
let ticksPerSecond;

const status = (pid, field) => readFileSync(`/proc/${pid}/status`, 'utf8').match(`${field}:\\s+(\\S+)`)[1];

/** Keeps one core for the servers, and moves this process, which is a client too, to another. */
function claimCores() {
  const allowed = status('self', 'Cpus_allowed_list')
    .split(',')
    .flatMap((range) => {
      const [first, last = first] = range.split('-').map(Number);
      return Array.from({ length: last - first + 1 }, (_, index) => first + index);
    });
  if (allowed.length < 2) throw new Error('The benchmark needs two cores: one for the server and one for the client.');
  const siblings = (core) => readFileSync(`/sys/devices/system/cpu/cpu${core}/topology/thread_siblings_list`, 'utf8');
  const [server, next] = allowed;
  // Two hardware threads of one core slow each other down, so those are the last choice.
  cores = { server, client: allowed.find((core) => siblings(core) !== siblings(server)) ?? next };
  ticksPerSecond = Number(execFileSync('getconf', ['CLK_TCK']));
  execFileSync('taskset', ['--all-tasks', '--cpu-list', '--pid', `${cores.client}`, `${process.pid}`]);
  return cores;
}

/**
 * `side` is 'server' or 'client'. taskset becomes the command, so the pid is the command's and every thread is pinned.
 * With the descriptor `log`, standard output goes there, and the pipe is descriptor 3.
 */
function spawnPinned(side, command, env, log) {
  const child = spawn('taskset', ['--cpu-list', `${cores[side]}`, ...command], {
    env: { ...process.env, ...env },
    stdio: log === undefined ? ['ignore', 'pipe', 'inherit'] : ['ignore', log, 'inherit', 'pipe'],
  });
  children.add(child);
  const closed = new Promise((resolve) => child.once('close', (code, signal) => resolve(code ?? signal)));
  void closed.then(() => children.delete(child));
  return { child, closed };
}

/** User and system time of all threads. */
function cpuSeconds(pid) {
  const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
  // Counted from the end of the command's name, which may hold spaces.
  const [utime, stime] = stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .slice(11, 13);
  return (Number(utime) + Number(stime)) / ticksPerSecond;
}

function parentOf(pid) {
  try {
    return Number(status(pid, 'PPid'));
  } catch {
    // It has ended since it was listed.
    return undefined;
  }
}

function onlyChildOf(parent) {
  const found = readdirSync('/proc').filter((name) => /^\d+$/.test(name) && parentOf(name) === parent);
  if (found.length !== 1) throw new Error(`Process ${parent} has ${found.length} children, not one.`);
  return Number(found[0]);
}

const residentMiB = (pid) => Number(status(pid, 'VmRSS')) / 1024;

/** Awaits `work()`, and gives its result with the highest resident memory seen meanwhile. */
async function watchMemory(pid, work) {
  let peakMiB = residentMiB(pid);
  const timer = setInterval(() => (peakMiB = Math.max(peakMiB, residentMiB(pid))), 50);
  try {
    return { ...(await work()), peakMiB };
  } finally {
    clearInterval(timer);
  }
}

module.exports = { claimCores, cpuSeconds, onlyChildOf, residentMiB, spawnPinned, watchMemory };
