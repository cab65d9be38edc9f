import type { Context, ContextSetup } from '../http/context';
import { type Report, reportUnexpected } from '../observability/unexpected';
import type { Level } from '../routing/level';
import { ownAppOption } from './app-options';
import type { FeatureHost } from './feature';

/** Those of every app around the level. They are looked up for each error, since one may be added while the app runs. */
function hooksAt({ chain }: Level, ctx?: Context): ((error: unknown) => unknown)[] {
  const hooks = chain.flatMap((level) => ownAppOption(level, 'hooks')?.unexpectedError ?? []);
  return hooks.map((hook) => (error) => hook(error, ctx));
}

/** For the work at a level that belongs to no request. */
export function reporterAt(level: Level, { log, shutdown }: FeatureHost): Report {
  return (...what) => reportUnexpected({ log: log(), hooks: hooksAt(level), shutdown }, ...what);
}

export function requestReporterAt(level: Level): ContextSetup['report'] {
  return (ctx, error, message) => {
    const { request, watcher } = ctx.exchange;
    const audience = { log: ctx.log, hooks: hooksAt(level, ctx), shutdown: ctx.setup.shutdown, request };
    const report = (): void => reportUnexpected(audience, error, message);
    // What a hook reads has no part in the response, so a cache must not count it.
    if (watcher) watcher.unwatched(report);
    else report();
  };
}
