import { fork } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { OpenApiDocument } from '../openapi/options';
import { CommandError, UsageError } from './command';
import { OWN_ROOT } from './own-package';
import { findModule, mainModule, packageFolder } from './project';
import type { RouteRow } from './route-rows';

export interface Reports {
  routes: RouteRow[];
  openapi: OpenApiDocument;
}

export interface Question {
  report: keyof Reports;
  file: string;
  exportName: string | undefined;
}

/** Named, since the app's module may send messages of its own to what it takes for a process manager. */
export interface Answer {
  flintworkInspection: { report: unknown } | { failure: string };
}

export const INSPECT_OPTIONS = { export: { type: 'string' }, timeout: { type: 'string' } } as const;

export const INSPECT_HELP = `  --export <name>      The export that is the App, or a function that makes it
  --timeout <seconds>  How long the module may take to give its app; 30 by default

The module is compiled JavaScript; by default, the "main" of package.json. It calls listen(), or exports an App, or
exports a function that makes one as its default or as createApp. No service is built and no port is opened.`;

/** The inspector must share the app's copy of the framework, or it would not see that copy's `listen` being called. */
function inspectorFor(file: string): string {
  const inspector = join(packageFolder('flintwork', file) ?? OWN_ROOT, 'dist', 'cli', 'inspector.js');
  if (existsSync(inspector)) return inspector;
  throw new CommandError(`The copy of flintwork that ${file} uses has no ${inspector}. Install it again.`);
}

/**
 * Loads the app in a process of its own, which is ended as soon as it has answered, whatever it has left open. What it
 * prints goes to stderr, so that stdout holds the report alone.
 */
export function inspect<Name extends keyof Reports>(
  report: Name,
  module: string | undefined,
  options: { export?: string; timeout?: string },
): Promise<Reports[Name]> {
  const seconds = Number(options.timeout ?? 30);
  if (!(seconds > 0 && seconds <= 86_400)) throw new UsageError('--timeout takes seconds, above 0 and up to a day.');
  const name = module ?? mainModule();
  const question: Question = { report, file: findModule(name), exportName: options.export };
  const child = fork(inspectorFor(question.file), [JSON.stringify(question)], { stdio: ['ignore', 2, 2, 'ipc'] });

  return new Promise((resolve, reject) => {
    let outcome: Answer['flintworkInspection'] | undefined;
    const end = (given: typeof outcome): void => {
      outcome ??= given;
      child.kill('SIGKILL');
    };
    const timer = setTimeout(
      () => end({ failure: `${name} gave no app within ${seconds} s.` }),
      seconds * 1000,
    ).unref();
    child.on('message', (message: Partial<Answer> | null) => {
      if (message?.flintworkInspection) end(message.flintworkInspection);
    });
    child.on('error', reject);
    child.on('close', (code, signal) => {
      clearTimeout(timer);
      outcome ??= { failure: `${name} ended its process (${signal ?? `exit code ${code}`}) before giving an app.` };
      if ('report' in outcome) resolve(outcome.report as Reports[Name]);
      else reject(new CommandError(outcome.failure));
    });
  });
}
