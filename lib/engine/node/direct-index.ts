import { withoutQuery } from '../../http/ignored-query';
import { encodeValue, KEPT_QUERY, valuesOfSubject } from '../conditions';
import type { DirectAnswer } from '../static-store';

/** addon/store.h has the same limit. */
const MAX_SHAPES = 8;

/** The answers for one target whose conditions name the same headers. */
interface Shape<T> {
  names: string[];
  byValues: Map<string, T>;
}

/** Finds what a request matches with one look-up for each shape, however many variants a target has. */
export class DirectIndex<T> {
  readonly #targets = new Map<string, Map<string, Shape<T>>>();

  get isEmpty(): boolean {
    return this.#targets.size === 0;
  }

  /** Takes the place of an item with the same target and conditions. Returns the function that removes it. */
  add({ target, when }: DirectAnswer, item: T): (() => void) | undefined {
    const names = when.map(([name]) => name);
    const shapeId = names.join('\n');
    const shapes = this.#targets.get(target) ?? new Map<string, Shape<T>>();
    if (!shapes.has(shapeId) && shapes.size === MAX_SHAPES) return undefined;

    const shape = shapes.get(shapeId) ?? { names, byValues: new Map<string, T>() };
    const values = when.map(([, value]) => encodeValue(value)).join('');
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
    for (const { names, byValues } of this.#shapesFor(target)) {
      const sent = names.map((name) => valuesOfSubject(target, rawHeaders, name));
      if (sent.some((values) => values.length > 1)) continue;
      const item = byValues.get(sent.map(([value]) => encodeValue(value)).join(''));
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
