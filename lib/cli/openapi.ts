import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Command, readArguments } from './command';
import { inspect, INSPECT_HELP, INSPECT_OPTIONS } from './inspect';

export const openapi: Command = {
  summary: "Print an app's OpenAPI document",
  help: `Usage: flintwork openapi [module] [options]

Prints the app's OpenAPI document as JSON.

Options:
  -o, --output <file>  Write it to a file instead
${INSPECT_HELP}`,

  async run(args) {
    const { values, operand } = readArguments(args, { ...INSPECT_OPTIONS, output: { type: 'string', short: 'o' } });
    const json = JSON.stringify(await inspect('openapi', operand, values), null, 2);
    if (values.output === undefined) return console.log(json);
    mkdirSync(dirname(values.output), { recursive: true });
    writeFileSync(values.output, `${json}\n`);
  },
};
