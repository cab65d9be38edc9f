import type { FastifyInstance, FastifyPluginCallback } from 'fastify';
import type { PluginEntry } from '../../routing/include';

const SKIP_OVERRIDE = Symbol.for('skip-override');

function partsOf(entry: PluginEntry): [FastifyPluginCallback, { prefix?: string }] {
  const [plugin, options = {}] = [entry].flat();
  return [plugin as FastifyPluginCallback, options];
}

export function registerPlugin(scope: FastifyInstance, entry: PluginEntry): void {
  void scope.register(...partsOf(entry));
}

/** Fastify would confine a plain function's hooks to its own routes, and an auth hook would then guard nothing. */
export function registerAppPlugin(scope: FastifyInstance, entry: PluginEntry): void {
  const [plugin, options] = partsOf(entry);
  const isSettled = SKIP_OVERRIDE in plugin || options.prefix !== undefined;
  void scope.register(
    isSettled ? plugin : Object.assign(plugin.bind(undefined), plugin, { [SKIP_OVERRIDE]: true }),
    options,
  );
}
