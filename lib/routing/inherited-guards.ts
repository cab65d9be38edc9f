import { type AbstractClass, lineage } from '../support';
import { type RouteRecord, routes } from './decorators';
import { type LevelOptions, mergeLevelOptions } from './level';

function sharesMethod(a: RouteRecord, b: RouteRecord): boolean {
  return a.methods.some((method) =>
    b.methods.some((other) => String(other).toUpperCase() === String(method).toUpperCase()),
  );
}

/** Of a base method's routes, those that `record` takes the place of. Where that is unclear, it is all of them. */
function replacedBy(record: RouteRecord, candidates: readonly RouteRecord[]): readonly RouteRecord[] {
  const sameMethod = candidates.filter((each) => sharesMethod(each, record));
  const samePath = sameMethod.filter((each) => each.path === record.path);
  return [samePath, sameMethod].find((found) => found.length > 0) ?? candidates;
}

/**
 * The guards that base classes gave a method in its route's options. An override that states the route again keeps
 * them, with the providers that they may need, and the options that guards and plugins may read.
 * `owner` is the class that `record` is on.
 */
export function inheritedGuards(owner: AbstractClass, member: string, record: RouteRecord): LevelOptions {
  const bases = lineage(owner).slice(1).reverse();
  const replaced = bases.flatMap((base) => replacedBy(record, routes.own(base, member))).map(({ options }) => options);
  const guarded = replaced.filter(({ middleware, permissions }) => middleware ?? permissions);
  const notRestated = <T>(pick: (options: LevelOptions) => readonly T[] | undefined): T[] => {
    const entries = new Set(guarded.flatMap((options) => pick(options) ?? []));
    return [...entries].filter((entry) => !pick(record.options)?.includes(entry));
  };
  const { meta, config, parseBody } = mergeLevelOptions(replaced);
  return {
    meta,
    config,
    parseBody,
    providers: notRestated(({ providers }) => providers),
    middleware: notRestated(({ middleware }) => middleware),
    permissions: notRestated(({ permissions }) => permissions),
  };
}
