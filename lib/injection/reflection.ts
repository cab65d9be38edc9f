import 'reflect-metadata';
import { type ImproperlyConfigured, misconfigured } from '../errors';

const COMPILER_CURE =
  'Set "experimentalDecorators" and "emitDecoratorMetadata" to true in tsconfig.json, and build with tsc or SWC: ' +
  'esbuild and tsx emit no metadata.';

export function missingMetadata(owner: string): ImproperlyConfigured {
  return misconfigured('FW_NO_METADATA', `The build emitted no decorator metadata for ${owner}.\n${COMPILER_CURE}`);
}

/** Standard decorators get a context object where the legacy ones get a key, and cannot decorate parameters. */
export function refuseStandardDecorator(decorator: string, second: unknown): void {
  if (typeof second !== 'object' || second === null) return;
  const member = String((second as { name?: unknown }).name);
  throw misconfigured(
    'FW_NO_METADATA',
    `@${decorator} on ${member} was compiled as a standard decorator.\n${COMPILER_CURE}`,
  );
}

/** What the compiler recorded of a constructor's or method's own parameters. */
export function parameterTypes(target: object, member?: string): unknown[] | undefined {
  return Reflect.getOwnMetadata('design:paramtypes', target, member!) as unknown[] | undefined;
}

export function propertyType(prototype: object, property: string): unknown {
  return Reflect.getMetadata('design:type', prototype, property);
}

const BUILT_IN = ['Object', 'Array', 'Function', 'Promise', 'String', 'Number', 'Boolean', 'BigInt', 'Symbol'];

/** Whether this is what reflection gives for an interface, a union, a list or a primitive: nothing to build. */
export function isOpaqueType(type: unknown): boolean {
  return typeof type !== 'function' || (BUILT_IN.includes(type.name) && type === Reflect.get(globalThis, type.name));
}
