/**
 * Runs a Fastify plugin for the functions that it decorates with, and leaves out its hooks.
 *
 * Registered on the server, the session plugin would decrypt on every request, rule out every direct hit,
 * hold for whole apps only, and load an ES module that users' Jest cannot.
 */
export function decoratorsOf<T>(plugin: unknown, options: object): T {
  const decorators: Record<string, unknown> = {};
  const keep = (name: string, value: unknown): void => {
    decorators[name] = value;
  };
  const host = {
    decorate: keep,
    decorateReply: keep,
    decorateRequest: keep,
    hasPlugin: () => true,
    register: () => host,
  };
  const done = (error?: Error): void => {
    if (error) throw error;
  };
  (plugin as (instance: object, options: object, next: typeof done) => unknown)(host, options, done);
  return decorators as T;
}
