import { misconfigured } from '../errors';
import type { ClassProvider, Provider, ValueProvider } from '../injection/provider';
import { type AbstractClass, lineage } from '../support';

type Counterpart = readonly [theirs: string, ours: string];

/** By the key under which NestJS records each, on the class or on the method's function. */
const DECORATORS = {
  method: ['route decorator', "Flintwork's @Get, @Post and their like"],
  host: ['@Controller({ host })', "Include's host option"],
  __version__: ['@Version', "Include('/v1', …)"],
  __httpCode__: ['@HttpCode', "the route's status option"],
  __headers__: ['@Header', 'the responseHeaders option'],
  __redirect__: ['@Redirect', 'redirect()'],
  __renderTemplate__: ['@Render', "Flintwork's @Render"],
  __sse__: ['@Sse', 'EventStreamResponse'],
  'class_serializer:options': [
    '@SerializeOptions',
    "the route's returns and responseGroups options, with @Exclude and @Expose on that class",
  ],
  __interceptors__: ['@UseInterceptors', "Flintwork's @UseInterceptors"],
  __pipes__: ['@UsePipes', "the rules of the parameter's decorator, or a DTO"],
  __exceptionFilters__: ['@UseFilters', '@Catch'],
  SCHEDULE_CRON_OPTIONS: ['@Cron', "Flintwork's @Cron"],
  SCHEDULE_INTERVAL_OPTIONS: ['@Interval', "Flintwork's @Cron"],
  SCHEDULE_TIMEOUT_OPTIONS: ['@Timeout', 'a timer that onStart sets'],
  'scope:options': ['@Injectable({ scope })', "Flintwork's @Injectable({ scope })"],
  'self:paramtypes': ['@Inject', "Flintwork's @Inject"],
  'self:properties_metadata': ['@Inject on a property', "a constructor's parameter"],
} satisfies Record<string, Counterpart>;

export type NestKey = keyof typeof DECORATORS;

/** These say how to build a class, and NestJS too passes over them for an instance that it is given. */
const BUILDING_KEYS = ['scope:options', 'self:paramtypes', 'self:properties_metadata'];

/** Libraries mark their keys with a prefix, but for these few. Any other key is the app's own, such as `roles`. */
const LIBRARY_KEY = /^__|^SCHEDULE|[:/]|^(path|injectionTokens|imports|providers|controllers|exports)$/;

const LIFECYCLE_METHODS: Record<string, string> = {
  onModuleInit: 'onStart',
  onApplicationBootstrap: 'onStart',
  onModuleDestroy: 'onStop',
  beforeApplicationShutdown: 'onStop',
  onApplicationShutdown: 'onStop',
};

const GLOBAL_PROVIDERS: Record<string, string> = {
  APP_INTERCEPTOR: 'the interceptors option',
  APP_FILTER: 'the exceptionHandlers option',
  APP_PIPE: 'DTOs, which are always checked',
};

function guardError(place: string, theirs: string, ours: string): Error {
  return misconfigured(
    'FW_BAD_DECORATOR',
    `${place} has NestJS's ${theirs}, which would guard nothing here.\n` +
      `Use ${ours}, and name the guard's method hasPermission(ctx) rather than canActivate.`,
  );
}

function changeError(place: string, [theirs, ours]: Counterpart, what: 'sent' | 'injected'): Error {
  return misconfigured(
    'FW_BAD_DECORATOR',
    `${place} has NestJS's ${theirs}, which does nothing here, and that changes what is ${what}.\nRemove it, and use ${ours}.`,
  );
}

/** For a decorator without which the app would not do what it did under NestJS. */
export function leftoverError(place: string, key: NestKey, what: 'sent' | 'injected'): Error {
  return changeError(place, DECORATORS[key], what);
}

/** Whether an interceptor or a pipe of NestJS's, as a class or an instance, does only what Flintwork always does. */
export function isAlwaysOn(enhancer: unknown): boolean {
  const name = typeof enhancer === 'function' ? enhancer.name : enhancer?.constructor?.name;
  if (name !== 'ClassSerializerInterceptor') return name === 'ValidationPipe';
  return areUsualOptions((enhancer as { defaultOptions?: object }).defaultOptions ?? {});
}

/** Whether options for class-transformer ask for nothing but what it does without them. */
export function areUsualOptions(options: object): boolean {
  return Object.entries(options).every(([name, value]) => {
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return true;
    if (name === 'strategy') return value === 'exposeAll';
    return value === (name === 'exposeUnsetFields');
  });
}

function warning(place: string, [theirs, ours]: Counterpart): string {
  return `${place} has NestJS's ${theirs}, which does nothing here. Use ${ours}.`;
}

/** The class and its own methods, each with its name in messages. Getters are not called. */
function decoratable(type: AbstractClass): [place: string, target: object][] {
  return Object.entries(Object.getOwnPropertyDescriptors(type.prototype)).flatMap(([name, { value }]) => {
    if (typeof value !== 'function') return [];
    return [[name === 'constructor' ? type.name : `${type.name}.${name}`, value] as [string, object]];
  });
}

function isRecorded(key: string, target: object): boolean {
  const value: unknown = Reflect.getOwnMetadata(key, target);
  // Scope.DEFAULT, which is 0, is a singleton here too.
  return key === 'scope:options' ? Boolean((value as { scope?: number } | undefined)?.scope) : value !== undefined;
}

/** A decorator such as `@Roles('admin')` reads as a guard, but only a NestJS guard would have acted on it. */
function setMetadataWarnings(place: string, target: object): string[] {
  const keys = Reflect.getOwnMetadataKeys(target).filter((key) => typeof key === 'string');
  const ownKeys = keys.filter((key) => !LIBRARY_KEY.test(key) && !Object.hasOwn(DECORATORS, key));
  return ownKeys.map((key) => warning(place, [`@SetMetadata('${key}')`, '@Requires, or the meta option']));
}

/**
 * Gives a warning for each thing of NestJS's that a moved class still has, and throws for a guard.
 * `madeBy` is the value or factory provider that gave an instance of it, if the app does not build it.
 */
export function leftoversOnClass(type: AbstractClass, madeBy?: { onStop?: unknown }): string[] {
  const warnings: string[] = [];
  for (const [place, target] of lineage(type).flatMap(decoratable)) {
    if (isRecorded('__guards__', target)) throw guardError(place, '@UseGuards', '@UsePermissions or @Requires');
    for (const [key, counterpart] of Object.entries(DECORATORS)) {
      if (madeBy && BUILDING_KEYS.includes(key)) continue;
      if (isRecorded(key, target)) warnings.push(warning(place, counterpart));
    }
    warnings.push(...setMetadataWarnings(place, target));
  }
  for (const [theirs, ours] of Object.entries(LIFECYCLE_METHODS)) {
    if (ours === 'onStop' && madeBy?.onStop) continue;
    // A class that has both serves both frameworks, as it may while an app moves.
    if (theirs in type.prototype && !(ours in type.prototype)) warnings.push(warning(type.name, [theirs, ours]));
  }
  return warnings;
}

/** The same for the providers with which NestJS applies something to every route. `place` names their level. */
export function leftoversInProviders(providers: readonly Provider[], place: string): string[] {
  const tokens = providers.map((provider) => (typeof provider === 'function' ? provider : provider.provide));
  const list = `The list of providers of ${place}`;
  if (tokens.includes('APP_GUARD')) throw guardError(list, 'APP_GUARD', 'the permissions option');
  for (const provider of providers) {
    if (typeof provider === 'function') continue;
    const token = provider.provide;
    if (typeof token !== 'string' || !Object.hasOwn(GLOBAL_PROVIDERS, token)) continue;
    const { useClass, useValue } = provider as Partial<ClassProvider & ValueProvider>;
    if (!isAlwaysOn(useClass ?? useValue)) throw changeError(list, [token, GLOBAL_PROVIDERS[token]!], 'sent');
  }
  return Object.entries(GLOBAL_PROVIDERS)
    .filter(([token]) => tokens.includes(token))
    .map((counterpart) => warning(list, counterpart));
}
