import type { RouteInfo } from '../http/route-info';
import type { Traits } from '../pipeline/traits';
import type { Component } from '../pipeline/components';
import { isGuard, withoutOverridden } from '../pipeline/middleware-stack';
import { guardsAround } from '../pipeline/public-routes';
import { stackPartsOf } from '../pipeline/stack-parts';
import type { Wiring } from '../pipeline/wiring';
import type { Middleware } from '../routing/contracts';
import type { Level } from '../routing/level';
import { type Class, codeOf } from '../support';

export type Certainty = 'yes' | 'no' | 'maybe';

/** Middleware, a permission or an endpoint hook, as far as it can be known without building it. */
export interface Guard {
  name: string;
  applies: Certainty;
  runsOnStaticHit: Certainty;
  traits: Traits;
  yieldsToPublic: boolean;
}

/** Empty for what needs no building. A prototype shows no fields, so for the rest this is all there is to go by. */
function sourceOf({ isBuilt, sample }: Component<Middleware>): string {
  return isBuilt ? '' : codeOf(sample.constructor as Class);
}

function appliesTo(middleware: Component<Middleware>, route: RouteInfo): Certainty {
  const isField = !middleware.sample.appliesTo && /\bappliesTo\b/.test(sourceOf(middleware));
  const answer = isField ? undefined : middleware.appliesTo(route);
  if (answer === undefined) return 'maybe';
  return answer ? 'yes' : 'no';
}

function runsOnStaticHit(middleware: Component<Middleware>): Certainty {
  const { outerKind, mayBecomeDirect } = middleware.traits;
  if (mayBecomeDirect || (outerKind && !middleware.isBuilt)) return 'maybe';
  const source = sourceOf(middleware);
  const mentions = source.match(/\bskipOnStaticHit\b/g)?.length ?? 0;
  if (mentions === 0) return isGuard(middleware) ? 'yes' : 'no';
  const field = mentions === 1 ? /^\s*skipOnStaticHit = (true|false);\s*$/m.exec(source) : null;
  if (!field) return 'maybe';
  return field[1] === 'true' ? 'no' : 'yes';
}

/** In the order in which they run. */
export function guardsOf(info: RouteInfo, level: Level, wiring: Wiring): Guard[] {
  const { permissions, hooks = [] } = stackPartsOf(info, level, wiring);
  const listed = guardsAround<Middleware>('middleware', info, level, wiring);
  const middleware = withoutOverridden(listed).map((each): Guard => ({
    name: each.name,
    applies: appliesTo(each, info),
    runsOnStaticHit: runsOnStaticHit(each),
    traits: each.traits,
    yieldsToPublic: each.yieldsToPublic,
  }));
  return [
    ...middleware.filter(({ applies }) => applies !== 'no'),
    ...[...permissions, ...hooks].map(({ name, traits, yieldsToPublic }): Guard => ({
      yieldsToPublic,
      name,
      traits,
      applies: 'yes',
      runsOnStaticHit: 'yes',
    })),
  ];
}
