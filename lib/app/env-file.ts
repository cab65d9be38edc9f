import { readFileSync } from 'node:fs';
import { messageOf, misconfigured } from '../errors';

export type Variables = Readonly<Record<string, string | undefined>>;

const BLANK = /[^\S\n]*/.source;
const NAME = /(?:export[^\S\n]+)?(?<name>[A-Za-z_][\w.-]*)/.source;
const QUOTED = /"(?<double>(?:\\.|\\\n|[^"\\])*)"|'(?<single>[^']*)'|`(?<backtick>[^`]*)`/.source;
const BARE = /(?<bare>(?![^\S\n]*["'`]).*)/.source;
const COMMENT = `${BLANK}(?:#.*)?`;
/** A blank line, a comment, or one variable, whose quoted value may span lines. */
const ENTRY = `(?:${BLANK}${NAME}${BLANK}=(?:${BLANK}(?:${QUOTED})${COMMENT}|${BARE})|${COMMENT})(?:\\n|$)`;
const ESCAPES: Variables = { n: '\n', r: '\r', '"': '"' };

function refuse(path: string, problem: string, cause?: unknown): Error {
  return misconfigured('FW_BAD_SETTINGS', `The envFile ${path} ${problem}`, cause);
}

/** Without a byte-order mark, UTF-16 shows in the zero byte of its first character. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

function valueOf({ double, single, backtick, bare }: Variables): string {
  if (double !== undefined) return double.replace(/\\(.)/g, (escape, letter: string) => ESCAPES[letter] ?? escape);
  return single ?? backtick ?? bare!.replace(/\s#.*/, '').trim();
}

/** Errors name the line and never show it, since it may hold a secret. */
function parse(text: string, path: string): Variables {
  const variables = new Map<string, string>();
  const entry = new RegExp(ENTRY, 'y');
  while (entry.lastIndex < text.length) {
    const start = entry.lastIndex;
    const line = (): number => text.slice(0, start).split('\n').length;
    const groups = entry.exec(text)?.groups;
    if (!groups) throw refuse(path, `cannot be read at line ${line()}.\nWrite NAME=value, and close each quote.`);
    if (groups.name === undefined) continue;
    const value = valueOf(groups);
    if (/[\0\ufffd]/.test(value))
      throw refuse(path, `has bytes that are not UTF-8 at line ${line()}.\nSave it as UTF-8.`);
    variables.set(groups.name, value);
  }
  return Object.fromEntries(variables);
}

/** A file that does not exist has no variables, as in production, where they are real. */
export function readEnvFile(path: string): Variables {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return {};
    throw refuse(path, `cannot be read: ${messageOf(error)}`, error);
  }
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw refuse(path, 'is neither UTF-8 nor UTF-16 throughout.\nSave it as UTF-8.');
  return parse(text.replace(/\r\n?/g, '\n'), path);
}
