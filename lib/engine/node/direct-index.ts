import { hash } from 'node:crypto';
import { withoutQuery } from '../../http/ignored-query';
import { encodeValue, KEPT_QUERY, valuesOfSubject } from '../conditions';
import type { DirectAnswer } from '../static-store';

/** addon/store.h has the same limit. */
const MAX_SHAPES = 8;

/** The answers for one target whose conditions name the same headers. */
interface Shape<T> {
  names: string[];
  isSecret: boolean;
  byValues: Map<string, T>;
}

/** Credentials are looked up by a digest, so that the time of a look-up tells nothing of them. */
function idOf(values: readonly (string | undefined)[], isSecret: boolean): string {
  const text = values.map(encodeValue).join('');
  return isSecret ? hash('sha256', text, 'base64') : text;
}

/** Finds what a request matches with one look-up for each shape, however many variants a target has. */
export class DirectIndex<T> {
  readonly #targets = new Map<string, Map<string, Shape<T>>>();

  get isEmpty(): boolean {
    return this.#targets.size === 0;
  }

  /** Takes the place of an item with the same target and conditions. Returns the function that removes it. */
  add({ target, when }: DirectAnswer, item: T, isSecret: boolean): (() => void) | undefined {
    const names = when.map(([name]) => name);
    const shapeId = [isSecret, ...names].join('\n');
    const shapes = this.#targets.get(target) ?? new Map<string, Shape<T>>();
    if (!shapes.has(shapeId) && shapes.size === MAX_SHAPES) return undefined;

    const shape = shapes.get(shapeId) ?? { names, isSecret, byValues: new Map<string, T>() };
    const values = idOf(
      when.map(([, value]) => value),
      isSecret,
    );
    shape.byValues.set(values, item);
    shapes.set(shapeId, shape);
    this.#targets.set(target, shapes);
    return () => {
      if (shape.byValues.get(values) !== item) return;
      shape.byValues.delete(values);
      if (shape.byValues.size === 0) shapes.delete(shapeId);
      if (shapes.size === 0) this.#targets.delete(target);
    };
  }

  find(target: string, rawHeaders: readonly string[]): T[] {
    const found: T[] = [];
    for (const { names, isSecret, byValues } of this.#shapesFor(target)) {
      const sent = names.map((name) => valuesOfSubject(target, rawHeaders, name));
      if (sent.some((values) => values.length > 1)) continue;
      const item = byValues.get(
        idOf(
          sent.map(([value]) => value),
          isSecret,
        ),
      );
      if (item !== undefined) found.push(item);
    }
    return found;
  }

  #shapesFor(target: string): Shape<T>[] {
    const shapesOf = (each: string): Shape<T>[] => [...(this.#targets.get(each)?.values() ?? [])];
    const path = withoutQuery(target);
    if (path === target) return shapesOf(target);
    return [...shapesOf(target), ...shapesOf(path).filter(({ names }) => names[0]?.startsWith(KEPT_QUERY))];
  }
}
