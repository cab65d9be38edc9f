// Node would print an uncaught mistake under a line of its own code, and with all of the error's members.
import { writeSync } from 'node:fs';
import { isAbsolute, relative } from 'node:path';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { isMistake, ownFramesOf } from './blame';
import type { ImproperlyConfigured } from './exceptions';
import { type Frame, sourceAround } from './frames';

let isWatching = false;

function showPlace(frame: Frame): string {
  const fromHere = relative(process.cwd(), frame.file!);
  const file = fromHere.startsWith('..') || isAbsolute(fromHere) ? frame.file : fromHere;
  const width = String(frame.line + 2).length;
  const lines = sourceAround(frame, 2).map(({ number, text }) => {
    const mark = number === frame.line ? '>' : ' ';
    return `${mark} ${String(number).padStart(width)} | ${text}`.trimEnd();
  });
  return [`${file}:${frame.line}`, ...lines].join('\n');
}

function showMistake(mistake: ImproperlyConfigured): string {
  const [frame] = ownFramesOf(mistake);
  const parts = [`${mistake.code}: ${mistake.message}`];
  if (frame) parts.push(showPlace(frame));
  if (mistake.cause !== undefined) parts.push(`Caused by ${inspect(mistake.cause)}`);
  return `\n${parts.join('\n\n')}\n\n`;
}

function showIfFatal(error: unknown): void {
  const isHandled = process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
  if (isHandled || !isMistake(error)) return;
  writeSync(2, showMistake(error));
  process.exit(1);
}

/** A monitor changes nothing about other errors, or about a mistake that the app catches. */
export function showUncaughtMistakes(): void {
  if (isWatching || !isMainThread) return;
  isWatching = true;
  process.on('uncaughtExceptionMonitor', showIfFatal);
}
