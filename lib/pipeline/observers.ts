import type { FastifyInstance } from 'fastify';
import { badOption } from '../errors';
import type { PluginEntry } from '../routing/include';
import type { Level } from '../routing/level';
import { ownAppOption } from './app-options';
import { type HookOwner, HookOwners } from './hook-owners';
import { GUARD_HOOKS, hooksOf } from './plugin-hooks';

const KNOWN_OBSERVERS = ['@fastify/otel'];

/** The name that it registers with Fastify, or else that of its function. */
export function pluginName(entry: PluginEntry): string {
  const plugin = [entry].flat()[0] as () => unknown;
  return Reflect.get(plugin, Symbol.for('plugin-meta'))?.name ?? plugin.name;
}

/** For one of the `plugins` of the app at this level. */
export function ownerOf(entry: PluginEntry, level: Level): HookOwner {
  const name = pluginName(entry);
  const observers = [...KNOWN_OBSERVERS, ...(ownAppOption(level, 'observerPlugins') ?? [])];
  return { name, isObserver: observers.includes(name) };
}

/** Each name must be that of exactly one plugin, since a guard that shared it would be skipped too. */
export function checkObserverPlugins(level: Level): void {
  const names = (ownAppOption(level, 'plugins') ?? []).map(pluginName).filter(Boolean);
  for (const name of ownAppOption(level, 'observerPlugins') ?? []) {
    const count = names.filter((each) => each === name).length;
    if (count === 1) continue;
    const cure = `Give the name of exactly one of them: ${names.join(', ') || 'none has a name'}.`;
    throw badOption(`observerPlugins has '${name}', which is the name of ${count} of the app's plugins.\n${cure}`);
  }
}

/**
 * Sentry and `@fastify/otel` can add themselves to Fastify as it is made, under no plugin's name. Each declares
 * `request.opentelemetry`, and adds one `onRoute` and one `onRequest` hook. With any more, something else has added
 * itself too. Nothing then tells whose a hook is, so all remain guards. Call it before anything else is added.
 */
export function noteTracerHooks(fastify: FastifyInstance): void {
  const hooks = hooksOf(fastify);
  if (!fastify.hasRequestDecorator('opentelemetry') || hooks?.onRoute?.length !== 1) return;
  const owners = HookOwners.of(fastify);
  const tracer = { name: '', isObserver: true };
  owners.assign(fastify, 'onRoute', tracer);
  // Fastify adds the other kinds only once it boots.
  fastify.after(() => {
    if (GUARD_HOOKS.flatMap((kind) => hooks[kind]).length === 1) owners.assign(fastify, 'onRequest', tracer);
  });
}
