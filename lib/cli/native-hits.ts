import type { Caching } from '../cache/feature';
import { hasPlugins } from '../cache/mount';
import { StaticCache } from '../cache/static-cache';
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
): Verdict {
  if (!(caching?.cache instanceof StaticCache)) return { answer: 'no', reason: null };
  if (engine !== 'native') return { answer: 'no', reason: 'the Node engine serves' };
  if (caching.policy.key ?? caching.cache.policy.key) return { answer: 'no', reason: 'its key function runs first' };
  if (caching.cache.isPublic) return { answer: 'yes', reason: null };

  const certain = guards.filter(({ applies, runsOnStaticHit }) => applies === 'yes' && runsOnStaticHit === 'yes');
  if (certain.length > 0) return { answer: 'no', reason: `after ${certain.map(({ name }) => name).join(', ')}` };

  const suspects = guards.filter(({ runsOnStaticHit }) => runsOnStaticHit !== 'no').map(({ name }) => name);
  if (hasPlugins(level)) suspects.push("a plugin's hook");
  if (suspects.length === 0) return { answer: 'yes', reason: null };
  return { answer: 'maybe', reason: `${suspects.join(' or ')} may guard it` };
}
