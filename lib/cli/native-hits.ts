import type { Caching } from '../cache/feature';
import {
  canBeRemembered,
  CURES,
  curesForPlugins,
  guardObstacle,
  mayHavePluginGuards,
  replaceablePlugins,
} from '../cache/static/direct-hit-advice';
import { StaticCache } from '../cache/static/static-cache';
import type { EngineName } from '../engine/engine';
import type { Level } from '../routing/level';
import type { Certainty, Guard } from './guards';

/** Whether C answers a route's hits. A static route has a reason unless it does. */
export interface Verdict {
  answer: Certainty;
  reason: string | null;
}

/** Foretells what `CachedRoute` decides once the app has started. */
export function verdictOn(
  level: Level,
  caching: Caching | undefined,
  guards: readonly Guard[],
  engine: EngineName,
): Verdict & { cures: string[] } {
  if (!(caching?.cache instanceof StaticCache)) return { answer: 'no', reason: null, cures: [] };
  if (engine !== 'native') return { answer: 'no', reason: 'the Node engine serves', cures: [CURES.engine] };
  if (caching.policy.key ?? caching.cache.policy.key)
    return { answer: 'no', reason: 'its key function runs first', cures: [CURES.key] };

  const { isPublic } = caching.cache;
  const recheckAfter = caching.policy.recheckAfter ?? caching.cache.policy.recheckAfter;
  const inTheWay = guards.filter((guard) => !(recheckAfter && canBeRemembered(guard)));
  const suspects = inTheWay.filter(
    ({ runsOnStaticHit, traits }) => runsOnStaticHit !== 'no' && (traits.outerKind || !isPublic),
  );
  const mayHaveHooks = !isPublic && mayHavePluginGuards(level);
  const ofGuards = suspects.flatMap((guard) => guardObstacle(guard).cures);
  const cures = [...new Set([...ofGuards, ...(mayHaveHooks ? curesForPlugins(level) : [])])];

  const certain = suspects.filter(({ applies, runsOnStaticHit }) => applies === 'yes' && runsOnStaticHit === 'yes');
  const names = [...certain.map(({ name }) => name), ...(mayHaveHooks ? replaceablePlugins(level) : [])];
  if (names.length > 0) return { answer: 'no', reason: `after ${names.join(', ')}`, cures };

  const possible = [...suspects.map(({ name }) => name), ...(mayHaveHooks ? ["a plugin's hook"] : [])];
  if (possible.length === 0) return { answer: 'yes', reason: null, cures };
  return { answer: 'maybe', reason: `${possible.join(' or ')} may guard it`, cures };
}
