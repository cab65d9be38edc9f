// Most mistakes are found at the start, far from the line that made them. These functions lead back to that line.
import { ImproperlyConfigured } from './exceptions';
import { type Frame, framesOf } from './frames';

export interface Declaration {
  stack?: string;
}

const declarations = new WeakMap<object, Declaration>();
const blamed = new WeakSet<ImproperlyConfigured>();

export function isMistake(error: unknown): error is ImproperlyConfigured {
  return error instanceof ImproperlyConfigured && error.code !== undefined;
}

/** Where the app has called the framework from. V8 makes the text only if it is read. */
export function currentLine(): Declaration {
  const declaration = {};
  Error.captureStackTrace(declaration, currentLine);
  return declaration;
}

/** Remembers the line that declared a class, a route, an Include or an app. */
export function noteDeclaration(subject: object, declaration = currentLine()): void {
  declarations.set(subject, declaration);
}

export function ownFramesOf(trace: Declaration): Frame[] {
  return framesOf(trace).filter(({ isOwn }) => isOwn);
}

export function setFrames(mistake: ImproperlyConfigured, frames: readonly Frame[]): void {
  const title = `${mistake.name} [${mistake.code}]: ${mistake.message}`;
  mistake.stack = [title, ...frames.map(({ text }) => `    ${text}`)].join('\n');
}

/** Adds the line that declared `subject` to a mistake's trace, unless something closer to the mistake has been blamed. */
export function blame(subject: object | undefined, error: unknown): unknown {
  if (!isMistake(error) || blamed.has(error)) return error;
  const [declared] = ownFramesOf((subject && declarations.get(subject)) ?? {});
  if (!declared) return error;
  blamed.add(error);
  const frames = ownFramesOf(error);
  setFrames(error, [declared, ...frames.filter(({ text }) => text !== declared.text)]);
  return error;
}

export function blaming<T>(subject: object, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw blame(subject, error);
  }
}
