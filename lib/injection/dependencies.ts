import { misconfigured } from '../errors';
import { type AbstractClass, type Class, hasClassSyntax, lineage } from '../support';
import { markedInjectable } from './decorators';
import { nestTokenAt } from './nestjs-token';
import type { Token } from './provider';
import { isOpaqueType, missingMetadata, parameterTypes } from './reflection';
import type { Registration, TokenDescriptor } from './tsyringe';

export interface Dependency {
  token: Token;
  optional: boolean;
  /** Where it is asked for, as error messages say it. */
  place: string;
  /** Set where the parameter uses what only a tsyringe container can give: `injectAll`, `delay` or a transform. */
  descriptor?: TokenDescriptor;
  /** Set where the container has chosen what gives it, so that no level is asked. */
  registration?: Registration;
  /** What a leftover decorator of NestJS's asks for, which only an error needs. */
  nestToken?: Token;
}

export function reflectedDependency(type: unknown, place: string): Dependency {
  if (!isOpaqueType(type)) return { token: type as Token, optional: false, place };
  throw misconfigured(
    'FW_TYPE_UNKNOWN',
    `Reflection sees no class for ${place}: it is an interface, a union, a primitive, a type-only import, ` +
      `or a class that a circular import has not defined yet.\nDeclare it as a class, or add @Inject(token).`,
  );
}

function describedDependency(descriptor: TokenDescriptor, place: string): Dependency {
  const { token, isOptional: optional = false, multiple, transform } = descriptor;
  if (typeof token === 'object') return { token: token.wrap(), optional, place, descriptor };
  return multiple || transform ? { token, optional, place, descriptor } : { token, optional, place };
}

/** `owner` is the class, `type` or a base of it, whose constructor has the parameters. */
function cureForUndecorated(type: Class, owner: AbstractClass, isDecorated: boolean): string {
  const decorateOwner = `Add @Injectable() to ${owner.name}`;
  if (owner === type) return `${decorateOwner}.`;
  if (isDecorated) return `${decorateOwner}, or give ${type.name} a constructor of its own.`;
  return `Add @Injectable() to ${type.name} if it has a constructor of its own. ${decorateOwner} if not.`;
}

/** What a class's constructor needs. `decorated` says that a decorator other than `@Injectable` is on it. */
export function constructorDependencies(type: Class, decorated: boolean): Dependency[] {
  // A class that declares no constructor has its parent's, and no metadata of its own.
  const owner = lineage(type).find((each) => parameterTypes(each) !== undefined || each.length > 0);
  if (!owner) return [];
  const types = parameterTypes(owner);
  if (!types) {
    // An old-style base such as EventEmitter has optional parameters that nobody means to inject.
    if (!hasClassSyntax(owner) && owner !== type) return [];
    if (markedInjectable(owner) || (decorated && owner === type)) throw missingMetadata(`${owner.name}'s constructor`);
    const subject = owner === type ? type.name : `${type.name}'s base class ${owner.name}`;
    const cure = cureForUndecorated(type, owner, decorated || markedInjectable(type));
    throw misconfigured(
      'FW_NOT_INJECTABLE',
      `${subject} has constructor parameters but no decorator, so their types are unknown.\n${cure}`,
    );
  }
  const described: Record<number, TokenDescriptor> = Reflect.getOwnMetadata('injectionTokens', owner) ?? {};
  return types.map((reflected, index) => {
    const place = `parameter ${index + 1} of ${type.name}'s constructor`;
    if (described[index]) return describedDependency(described[index], place);
    return { ...reflectedDependency(reflected, place), nestToken: nestTokenAt(owner, index) };
  });
}
