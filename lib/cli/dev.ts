import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { type Command, CommandError, readArguments } from './command';
import { mainModule, packageFolder } from './project';
import { Reloader } from './reloader';

/** How tsc ends each round. Watching its output files instead would start an app that is half written. */
const ROUND_ENDED = /Found (\d+) errors?\b.*Watching for file changes/;

function compilerArguments(project: string): string[] {
  const typescript = packageFolder('typescript', 'package.json');
  if (!typescript) throw new CommandError('TypeScript is not installed here. Run npm install.');
  if (!existsSync(project)) throw new CommandError(`${project} does not exist. Name the tsconfig with --project.`);
  const flags = ['--watch', '--preserveWatchOutput', '--noEmitOnError', '--locale', 'en'];
  return [join(typescript, 'bin', 'tsc'), '--project', project, ...flags, '--pretty', String(!!process.stdout.isTTY)];
}

export const dev: Command = {
  summary: 'Compile and run an app, and restart it on each change',
  help: `Usage: flintwork dev [module] [--project <tsconfig>] [--env-file <file>]

Runs the project's tsc in watch mode, and restarts the module after each build that has no errors. While there are
errors, the last good build keeps serving. The module is by default the "main" of package.json.

Options:
  -p, --project <tsconfig>  tsconfig.json by default
  --env-file <file>         Variables for the app, read at each restart. Real variables win`,

  async run(args) {
    const { values, operand } = readArguments(args, {
      project: { type: 'string', short: 'p' },
      'env-file': { type: 'string' },
    });
    const envFile = values['env-file'];
    if (envFile !== undefined && !existsSync(envFile)) throw new CommandError(`${envFile} does not exist.`);
    const app = new Reloader(operand ?? mainModule(), envFile);
    const compiler = spawn(process.execPath, compilerArguments(values.project ?? 'tsconfig.json'), {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    createInterface({ input: compiler.stdout }).on('line', (line) => {
      if (line !== '') console.log(line);
      if (ROUND_ENDED.exec(line)?.[1] === '0') app.reload();
    });

    let wasAsked = false;
    const stop = (): void => {
      wasAsked = true;
      compiler.kill();
    };
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop);
    const [code, signal] = (await once(compiler, 'exit')) as [number | null, string | null];
    await app.close();
    // Ctrl-C reaches the compiler too, perhaps first.
    if (!wasAsked && signal !== 'SIGINT') throw new CommandError(`tsc ended (${signal ?? `exit code ${code}`}).`);
  },
};
