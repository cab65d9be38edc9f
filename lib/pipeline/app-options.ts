import { type Encoder, Serializer } from '../output/serializer';
import type { Level } from '../routing/level';

/** An option of the app at this level, if there is one. `App` has checked it, and its reader names its type. */
export function ownAppOption<T>(level: Level, name: string): T | undefined {
  return level.app && (Reflect.get(level.options, name) as T | undefined);
}

/** An option of the nearest app that has it. */
export function appOption<T>(level: Level, name: string): T | undefined {
  return level.chain.map((each) => ownAppOption<T>(each, name)).findLast((value) => value !== undefined);
}

/** The level of the nearest app. */
export function appLevelOf(level: Level): Level {
  return level.chain.findLast(({ app }) => app !== undefined)!;
}

/** With the encoders of the apps around a level, the innermost's first. */
export function serializerAt({ chain }: Level): Serializer {
  return new Serializer(chain.toReversed().flatMap((level) => ownAppOption<Encoder[]>(level, 'encoders') ?? []));
}
