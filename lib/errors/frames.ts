// Reads stack traces, and the source lines that they point to.
import { readFileSync } from 'node:fs';
import { dirname, isAbsolute, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Frame {
  /** The trace's line, from `at` on. */
  text: string;
  /** Undefined for Node's own code. */
  file: string | undefined;
  line: number;
  /** Whether it is in the app, rather than in Node, the framework or another package. */
  isOwn: boolean;
}

export interface SourceLine {
  number: number;
  text: string;
}

const FRAMEWORK = dirname(__dirname) + sep;
const PLACE = /^at (?:async )?(?:.*? \()?(.+):(\d+):\d+\)?$/;
const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const LONGEST_LINE = 1000;

function pathOf(place: string): string | undefined {
  try {
    const path = place.startsWith('file:') ? fileURLToPath(place) : place;
    return isAbsolute(path) ? path : undefined;
  } catch {
    return undefined;
  }
}

function readFrame(text: string): Frame {
  const [, place = '', line = '0'] = PLACE.exec(text) ?? [];
  const file = pathOf(place);
  const isOwn = file !== undefined && !file.startsWith(FRAMEWORK) && !/[\\/]node_modules[\\/]/.test(file);
  return { text, file, line: Number(line), isOwn };
}

/** A message may hold a client's text that looks like a frame, so only what follows the message counts. */
export function framesOf({ stack, message = '' }: { stack?: unknown; message?: unknown }): Frame[] {
  if (typeof stack !== 'string' || typeof message !== 'string') return [];
  const start = stack.indexOf(`${message}\n`);
  if (start < 0) return [];
  const lines = stack.slice(start + message.length).split('\n');
  const trimmed = lines.map((line) => line.trim());
  return trimmed.filter((line) => line.startsWith('at ')).map(readFrame);
}

/** The frame's line, with up to `reach` lines on each side. Empty if the file cannot be read. */
export function sourceAround({ file, line }: Frame, reach: number): SourceLine[] {
  if (!file || !SOURCE_FILE.test(file)) return [];
  try {
    const lines = readFileSync(file, 'utf8').trimEnd().split(/\r?\n/);
    const numbered = lines.map((text, index) => ({ number: index + 1, text }));
    const near = numbered.slice(Math.max(line - 1 - reach, 0), line + reach);
    // A bundle's lines tell a reader nothing.
    return near.some(({ text }) => text.length > LONGEST_LINE) ? [] : near;
  } catch {
    return [];
  }
}
