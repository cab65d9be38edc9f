import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { clientSource, isClientSource, untypedRoutes } from './client-source';
import { type Command, CommandError, readArguments, UsageError } from './command';
import { inspect, INSPECT_HELP, INSPECT_OPTIONS } from './inspect';

const UNTYPED_CURE = `Give each route \`returns\`, as in @Get('/:id', { returns: Task }). A route that sends no JSON needs
\`responseClass\` instead, and one that sends nothing needs \`status: 204\`.`;

function warnOfUntyped(routes: readonly string[]): void {
  if (routes.length === 0) return;
  const list = routes.map((route) => `  ${route}`);
  console.error(['The responses of these routes have no type:', ...list, UNTYPED_CURE].join('\n'));
}

/** Git may have checked the file out with Windows line ends. */
function isSame(one: string, other: string): boolean {
  return one.replaceAll('\r\n', '\n') === other.replaceAll('\r\n', '\n');
}

export const client: Command = {
  summary: 'Write a typed client for an app',
  help: `Usage: flintwork client [module] --output <file> [options]

Writes a TypeScript client for the app, for a browser or Node, and lists the routes whose response has no type.
It needs the package oazapfts, and the client imports @oazapfts/runtime.

Options:
  -o, --output <file>  The file to write, such as src/api.ts
  --check              Write nothing, and fail if the file is out of date
${INSPECT_HELP}`,

  async run(args) {
    const { values, operand } = readArguments(args, {
      ...INSPECT_OPTIONS,
      output: { type: 'string', short: 'o' },
      check: { type: 'boolean' },
    });
    const { output, check } = values;
    if (output === undefined) throw new UsageError('Name the file to write with --output.');
    const existing = existsSync(output) ? readFileSync(output, 'utf8') : '';
    if (existing !== '' && !isClientSource(existing))
      throw new CommandError(`${output} is not a generated client. Name another file, or delete this one.`);

    const document = await inspect('openapi', operand, values);
    const source = await clientSource(document);
    warnOfUntyped(untypedRoutes(document));
    if (isSame(existing, source)) return console.log(`${output} is up to date.`);
    if (check) throw new CommandError(`${output} is out of date. Run this command without --check.`);
    mkdirSync(dirname(output), { recursive: true });
    writeFileSync(output, source);
    console.log(`Wrote ${output}.`);
  },
};
