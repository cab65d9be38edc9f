import { blame } from '../errors';
import { Context } from '../http/context';
import { constructorDependencies } from '../injection/dependencies';
import type { Token } from '../injection/provider';
import { parameterTypes } from '../injection/reflection';
import type { Service } from '../injection/service';
import { leftoverError, type NestKey } from '../routing/nestjs-leftovers';
import { type Class, lineage } from '../support';

type NestToken = Token | { forwardRef(): Token };

/** Gives the service that the app has for a token. Its value is undefined if nothing provides that. */
export type FindService = (token: Token) => Service;

/** Throws unless the class has got the very value that NestJS would have given it. Call it once singletons are built. */
export type InjectionCheck = () => void;

/** The values of NestJS's `Scope`. */
const TRANSIENT = 1;
const REQUEST = 2;

function tokenOf(token: NestToken): Token {
  return typeof token === 'object' ? token.forwardRef() : token;
}

function injectionError(type: Class, place: string, key: NestKey): unknown {
  return blame(type, leftoverError(place, key, 'injected'));
}

function refuseOtherScope(type: Class, { definition, perRequest }: Service): void {
  const { scope } = (Reflect.getMetadata('scope:options', type) ?? {}) as { scope?: number };
  const isWronglyShared = scope === REQUEST ? !perRequest : scope === TRANSIENT && definition.scope === 'singleton';
  if (isWronglyShared) throw injectionError(type, type.name, 'scope:options');
}

function parameterChecks(type: Class, service: Service, find: FindService): InjectionCheck[] {
  const owner = lineage(type).find((each) => parameterTypes(each) !== undefined);
  if (!owner) return [];
  const recorded: { index: number; param?: NestToken }[] = Reflect.getOwnMetadata('self:paramtypes', owner) ?? [];
  const namedByUs: Record<number, unknown> = Reflect.getOwnMetadata('injectionTokens', owner) ?? {};
  // A subclass's records follow those that it inherits, and the last for a parameter counts.
  const tokens = new Map(recorded.map(({ index, param }) => [index, param && tokenOf(param)]));

  return [...tokens].flatMap(([index, token]) => {
    const ours = constructorDependencies(type, true)[index];
    if (!ours || !token || token === ours.token || namedByUs[index]) return [];
    if (token === 'REQUEST' && ours.token === Context) return [];
    // One token may be another name for the other.
    const wanted = find(token);
    const given = service.definition.isFromContainer ? find(ours.token) : service.dependencies[index]!;
    return () => {
      const isSame = wanted.built && given.built && wanted.built.value === given.built.value;
      if (!isSame)
        throw injectionError(type, `Parameter ${index + 1} of ${type.name}'s constructor`, 'self:paramtypes');
    };
  });
}

function propertyChecks(type: Class, service: Service, find: FindService): InjectionCheck[] {
  const recorded: { key: string; type?: NestToken }[] = Reflect.getMetadata('self:properties_metadata', type) ?? [];
  const optional: string[] = Reflect.getMetadata('optional:properties_metadata', type) ?? [];
  return recorded.map(({ key, type: token }) => {
    const wanted = token ? find(tokenOf(token)) : undefined;
    // The class may set the property itself, and an optional one may have no provider.
    return () => {
      const given = (service.built?.value as Record<string, unknown> | undefined)?.[key];
      const isAbsent = wanted?.built !== undefined && wanted.built.value === undefined;
      const isSame = isAbsent ? optional.includes(key) : given !== undefined && given === wanted?.built?.value;
      if (!isSame) throw injectionError(type, `${type.name}.${String(key)}`, 'self:properties_metadata');
    };
  });
}

/** For a class that the app builds. Throws if NestJS's decorators ask for another scope, and gives the checks that must wait. */
export function checkLeftoversOnService(type: Class, service: Service, find: FindService): InjectionCheck[] {
  refuseOtherScope(type, service);
  return [...parameterChecks(type, service, find), ...propertyChecks(type, service, find)];
}
