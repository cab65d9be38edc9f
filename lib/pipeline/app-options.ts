import { Serializer } from '../output/serializer';
import type { Level } from '../routing/level';

/** All that an app's level holds. `app/level-options.ts` declares the members. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface AppLevelOptions {}

type Name = keyof AppLevelOptions;

/** An option of the app at this level, if there is one. */
export function ownAppOption<N extends Name>(level: Level, name: N): AppLevelOptions[N] | undefined {
  return level.app && (level.options as AppLevelOptions)[name];
}

/** An option of the nearest app that has it. */
export function appOption<N extends Name>(level: Level, name: N): AppLevelOptions[N] | undefined {
  return level.chain.map((each) => ownAppOption(each, name)).findLast((value) => value !== undefined);
}

/** The level of the nearest app. */
export function appLevelOf(level: Level): Level {
  return level.chain.findLast(({ app }) => app !== undefined)!;
}

/** With the encoders of the apps around a level, the innermost's first. */
export function serializerAt({ chain }: Level): Serializer {
  return new Serializer(chain.toReversed().flatMap((level) => ownAppOption(level, 'encoders') ?? []));
}
