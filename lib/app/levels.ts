import { type Encoder, Serializer } from '../output/serializer';
import type { Level } from '../routing/level';
import type { BaseApp } from './base-app';
import type { AppOptions } from './options';

/** The apps around a level, outermost first. */
export function appsOf(level: Level): BaseApp[] {
  return level.chain.flatMap(({ app }) => (app ? (app as BaseApp) : []));
}

/** An option of the nearest app that has it. */
export function appOption<Name extends keyof AppOptions>(level: Level, name: Name): AppOptions[Name] {
  return appsOf(level).findLast(({ options }) => options[name] !== undefined)?.options[name];
}

/** The level of the nearest app. */
export function appLevelOf(level: Level): Level {
  return level.chain.findLast(({ app }) => app !== undefined)!;
}

/** With the encoders of the apps around a level, the innermost's first. */
export function serializerAt(level: Level): Serializer {
  const encoders = appsOf(level)
    .reverse()
    .flatMap(({ options }) => options.encoders ?? []);
  return new Serializer(encoders as Encoder[]);
}
