/** A class that can be built. */
export type Class<T = object> = new (...args: never[]) => T;

/** Any class, abstract ones included. */
export type AbstractClass<T = object> = abstract new (...args: never[]) => T;

/** The class and its ancestors, nearest first. */
export function lineage(type: AbstractClass): AbstractClass[] {
  const classes: AbstractClass[] = [];
  for (let next = type; next?.prototype; next = Object.getPrototypeOf(next)) classes.push(next);
  return classes;
}

/** Tells a class from a plain function, since middleware may be either. */
export function isClass(value: unknown): value is Class {
  // Only `class` syntax makes `prototype` read-only.
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether it is no instance of a class. It holds for another realm's objects too, such as those of Jest's sandbox. */
export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}
