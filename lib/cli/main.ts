#!/usr/bin/env node
import { ImproperlyConfigured, messageOf } from '../errors';
import { client } from './client';
import { type Command, CommandError, UsageError } from './command';
import { dev } from './dev';
import { create } from './new';
import { openapi } from './openapi';
import { ownManifest } from './own-package';
import { routes } from './routes';

const COMMANDS = new Map<string, Command>(Object.entries({ new: create, dev, routes, openapi, client }));

const HELP = `Usage: flintwork <command> [options]

Commands:
${[...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(9)} ${summary}`).join('\n')}

Options:
  -h, --help     Show this help, or a command's
  -v, --version  Show the version`;

const isHelp = (arg: string): boolean => arg === '--help' || arg === '-h';

async function main([name, ...args]: string[]): Promise<void> {
  if (name === undefined) throw new UsageError('Name a command.');
  if (isHelp(name)) return console.log(HELP);
  if (name === '--version' || name === '-v') return console.log(ownManifest().version);
  const command = COMMANDS.get(name);
  if (!command) throw new UsageError(`There is no ${name.startsWith('-') ? 'option' : 'command'} '${name}'.`);
  if (args.some(isHelp)) return console.log(command.help);
  await command.run(args);
}

// A reader such as `head` may leave before the end, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

const args = process.argv.slice(2);
main(args).catch((error: unknown) => {
  const isExpected =
    error instanceof CommandError ||
    error instanceof ImproperlyConfigured ||
    (error instanceof Error && 'syscall' in error);
  console.error('flintwork:', isExpected ? messageOf(error) : error);
  if (error instanceof UsageError) console.error(`\n${COMMANDS.get(args[0] ?? '')?.help ?? HELP}`);
  process.exitCode = error instanceof UsageError ? 2 : 1;
});
