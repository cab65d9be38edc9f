import { ownAppOption } from '../pipeline/app-options';
import type { PluginEntry } from '../routing/include';
import type { Level } from '../routing/level';

/** The plugins that our own middleware stands in for, at no cost to a static route. */
const REPLACEMENTS: Record<string, string> = {
  '@fastify/helmet': 'SecurityHeaders',
  '@fastify/compress': 'Compression',
  '@fastify/cors': 'Cors',
};

export const KEY_FUNCTION = 'its key function';

export const CURES = {
  engine: "Build the addon, leave out engine: 'node', and let a proxy speak TLS and HTTP/2.",
  key: 'Use varyHeaders in place of the key function.',
  computed: 'Give this route a SecurityHeaders of its own, without a computed value.',
  subclass:
    'Use Cors, SecurityHeaders and Compression with their own methods, ' +
    'and move what a subclass adds to separate middleware that is listed only where it is needed.',
  guard:
    'Give middleware that only observes skipOnStaticHit, list a guard only where it is needed, ' +
    'or let anyone have the answer with new StaticCache({ public: true }).',
  plugin: 'Move the plugin to a ChildApp that holds only the routes that need it.',
};

function pluginsAround({ chain }: Level): PluginEntry[] {
  return chain.flatMap((level) => ownAppOption<PluginEntry[]>(level, 'plugins') ?? []);
}

export function hasPlugins(level: Level): boolean {
  return pluginsAround(level).length > 0;
}

/** The names of those of a level's plugins that we have middleware for. */
export function replaceablePlugins(level: Level): string[] {
  const nameOf = (entry: PluginEntry): string => Reflect.get([entry].flat()[0]!, Symbol.for('plugin-meta'))?.name;
  return pluginsAround(level)
    .map(nameOf)
    .filter((name) => Object.hasOwn(REPLACEMENTS, name));
}

export function curesForPlugins(level: Level): string[] {
  const known = replaceablePlugins(level);
  const cures = known.map((name) => `Use the middleware ${REPLACEMENTS[name]} in place of ${name}.`);
  return known.length < pluginsAround(level).length || known.length === 0 ? [...cures, CURES.plugin] : cures;
}

/** `guard` is one of a `CachedRoute`'s `guards`, and `isOuter` says that it is among its `outerGuards`. */
export function curesFor(guard: string, level: Level, isOuter: boolean): string[] {
  if (guard.startsWith("a plugin's")) return curesForPlugins(level);
  if (guard === KEY_FUNCTION) return [CURES.key];
  if (guard === 'SecurityHeaders') return [CURES.computed];
  return [isOuter ? CURES.subclass : CURES.guard];
}
