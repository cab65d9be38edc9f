import type { Failures, Loc } from '../failures';
import type { Walk } from './walk';

/** The name is the client's, so the answer repeats only its start. */
const MAX_NAME = 100;

export function refuseUnknown(name: string, parent: Loc, failures: Failures): void {
  const shown = name.slice(0, MAX_NAME).toWellFormed();
  failures.add([...parent, shown], 'unknown', `${shown} is not a known field`);
}

/** For `strict`. `tag` is the discriminator that chose the object's class, which that class need not declare. */
export function refuseUnknownFields(plain: object, known: ReadonlySet<string>, walk: Walk, tag?: string): void {
  for (const name of Object.keys(plain)) {
    if (walk.failures.full) return;
    if (!known.has(name) && name !== tag) refuseUnknown(name, walk.path, walk.failures);
  }
}
