import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { eventually } from './waiting';

const children: ChildProcess[] = [];
afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

/** Runs a program until the test ends. It gets `settings` as JSON, and prints a JSON object on each line. */
export function launchProgram(program: string, settings: object) {
  const child = spawn(process.execPath, [program, JSON.stringify(settings)], { stdio: ['ignore', 'pipe', 'inherit'] });
  const lines = [];
  children.push(child);
  createInterface(child.stdout).on('line', (line) => lines.push(JSON.parse(line)));
  const all = (name: string) => lines.filter((line) => name in line).map((line) => line[name]);
  const first = (name: string) => eventually(() => (expect(all(name)).not.toEqual([]), all(name)[0]), 30_000);
  return Object.assign(child, { all, first, ended: once(child, 'close') });
}
