import { ownAppOption } from '../../pipeline/app-options';
import type { PluginGuard } from '../../pipeline/hook-owners';
import { ownerOf, pluginName } from '../../pipeline/observers';
import type { Traits } from '../../pipeline/traits';
import type { PluginEntry } from '../../routing/include';
import type { Level } from '../../routing/level';

/** The plugins that our own middleware stands in for, at no cost to a static route. */
const REPLACEMENTS: Record<string, string> = {
  '@fastify/helmet': 'SecurityHeaders',
  '@fastify/compress': 'Compression',
  '@fastify/cors': 'Cors',
};

/** What keeps the engine from answering a static route by itself. */
export interface Obstacle {
  readonly name: string;
  readonly cures: readonly string[];
}

export const CURES = {
  engine: "Run where the addon loads, leave out engine: 'node', and let a proxy speak TLS and HTTP/2.",
  key: 'Use varyHeaders in place of the key function.',
  subclass:
    'Use Cors, SecurityHeaders and Compression with their own methods, ' +
    'and move what a subclass adds to separate middleware that is listed only where it is needed.',
  guard:
    'Give middleware that only observes skipOnStaticHit, list a guard only where it is needed, ' +
    'or let anyone have the answer with new StaticCache({ public: true }).',
  recheck: 'Set recheckAfter to let the engine answer callers whom BearerAuth, ApiKeyAuth and Requires have accepted.',
  plugin: 'Move the plugin to a ChildApp that holds only the routes that need it.',
  observer: "If a plugin's hooks only observe, put its name in the app's observerPlugins.",
};

function pluginsAt(level: Level): readonly PluginEntry[] {
  return ownAppOption(level, 'plugins') ?? [];
}

/** All but the observers. */
function pluginsAround({ chain }: Level): PluginEntry[] {
  return chain.flatMap((level) => pluginsAt(level).filter((entry) => !ownerOf(entry, level).isObserver));
}

export function hasPlugins({ chain }: Level): boolean {
  return chain.some((level) => pluginsAt(level).length > 0);
}

export function mayHavePluginGuards(level: Level): boolean {
  return pluginsAround(level).length > 0;
}

/** The names of those of a level's plugins that we have middleware for. */
export function replaceablePlugins(level: Level): string[] {
  return pluginsAround(level)
    .map(pluginName)
    .filter((name) => Object.hasOwn(REPLACEMENTS, name));
}

export function curesForPlugins(level: Level): string[] {
  const known = replaceablePlugins(level);
  const cures = known.map((name) => `Use the middleware ${REPLACEMENTS[name]} in place of ${name}.`);
  return known.length < pluginsAround(level).length || known.length === 0
    ? [...cures, CURES.plugin, CURES.observer]
    : cures;
}

/** What is known of a guard even before it is built. */
export interface KnownGuard {
  readonly name: string;
  readonly traits: Traits;
  readonly yieldsToPublic: boolean;
}

/** `BearerAuth`, `ApiKeyAuth` and `Requires`, as we wrote them, are also the guards that `@Public` opens. */
export function canBeRemembered(guard: KnownGuard): boolean {
  return guard.yieldsToPublic;
}

export function guardObstacle(guard: KnownGuard): Obstacle {
  const { name, traits } = guard;
  const cure = traits.cureForDirect ?? (traits.outerKind ? CURES.subclass : CURES.guard);
  return { name, cures: canBeRemembered(guard) ? [CURES.recheck, cure] : [cure] };
}

export function pluginObstacle({ kind, plugin }: PluginGuard, level: Level): Obstacle {
  return { name: plugin ? `the ${kind} hook of ${plugin}` : `a plugin's ${kind} hook`, cures: curesForPlugins(level) };
}
