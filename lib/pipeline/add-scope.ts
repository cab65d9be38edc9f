import type { FastifyInstance } from 'fastify';

/** For a plugin without this name, Fastify searches every loaded module, which is slow in a large app. */
const NAMED = { [Symbol.for('fastify.display-name')]: 'flintwork' };

/** Has Fastify make a scope inside `parent`. What `build` adds to it does not reach the parent's other routes. */
export function addScope(
  parent: FastifyInstance,
  build: (scope: FastifyInstance) => Promise<void>,
  options: { prefix?: string } = {},
): void {
  void parent.register(Object.assign(build, NAMED), options);
}
