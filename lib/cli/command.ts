import { parseArgs } from 'node:util';
import { messageOf } from '../errors';

export interface Command {
  readonly summary: string;
  readonly help: string;
  run(args: string[]): Promise<void> | void;
}

/** A failure that its message explains in full, so no stack is shown. */
export class CommandError extends Error {}

/** A mistake on the command line. */
export class UsageError extends CommandError {}

type Options = Record<string, { type: 'string' | 'boolean'; short?: string }>;
type Values<Given extends Options> = {
  [Name in keyof Given]?: Given[Name]['type'] extends 'string' ? string : boolean;
};

/** Every command takes options and at most one operand. */
export function readArguments<const Given extends Options>(
  args: string[],
  options: Given,
): { values: Values<Given>; operand: string | undefined } {
  let parsed;
  try {
    parsed = parseArgs({ args, options: options as Options, allowPositionals: true });
  } catch (error) {
    throw new UsageError(messageOf(error).replace(/ To specify a positional.*/s, ''));
  }
  const [operand, extra] = parsed.positionals;
  if (extra !== undefined) throw new UsageError(`Unexpected argument '${extra}'.`);
  const empty = Object.entries(parsed.values).find(([, value]) => value === '');
  if (empty) throw new UsageError(`--${empty[0]} needs a value.`);
  return { values: parsed.values as Values<Given>, operand };
}
