// The process that `inspect` starts.
import 'reflect-metadata';
import { inspect } from 'node:util';
import { ImproperlyConfigured } from '../errors';
import { CommandError } from './command';
import { findApp } from './find-app';
import type { Answer, Question } from './inspect';
import { routeRows } from './route-rows';

function answer(outcome: Answer['flintworkInspection']): void {
  process.send!({ flintworkInspection: outcome } satisfies Answer);
}

function explain(error: unknown): string {
  if (error instanceof ImproperlyConfigured && error.code) return `${error.code}: ${error.message}`;
  return error instanceof CommandError ? error.message : inspect(error);
}

const { report, file, exportName } = JSON.parse(process.argv[2]!) as Question;
// The module may read its arguments, and should find none.
process.argv = [process.argv[0]!, file];
// It must not outlive a command that was killed, but neither may the channel hide that it has nothing left to do.
process.on('disconnect', () => process.exit(1));
process.channel!.unref();

findApp(file, exportName)
  .then(async (app) => answer({ report: report === 'routes' ? await routeRows(app) : await app.openapi() }))
  .catch((error: unknown) => answer({ failure: explain(error) }));
