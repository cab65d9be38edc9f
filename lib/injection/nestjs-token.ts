import type { AbstractClass } from '../support';
import { type Token, tokenName } from './provider';

/** The string or symbol that a leftover `@Inject` of NestJS's, or a decorator built on it, names for a parameter. */
export function nestTokenAt(owner: AbstractClass, index: number): Token | undefined {
  const recorded: { index: number; param?: unknown }[] = Reflect.getOwnMetadata('self:paramtypes', owner) ?? [];
  const token = recorded.findLast((each) => each.index === index)?.param;
  return typeof token === 'string' || typeof token === 'symbol' ? token : undefined;
}

/** For a parameter whose declared type nothing provides, because NestJS gave it this token's value. */
export function cureForNestToken(token: Token): string {
  const name = tokenName(token);
  // `@InjectRepository(User)` asks for `UserRepository`, after the name of its data source if it has one.
  const entity = typeof token === 'string' ? /([A-Z][A-Za-z\d]*)Repository$/.exec(token)?.[1] : undefined;
  const theirs = entity ? `@InjectRepository(${entity})` : `@Inject(${name})`;
  const cure = `It has NestJS's ${theirs}, which does nothing here. Use Flintwork's @Inject(${name})`;
  if (!entity) return `${cure}, and list a provider for that.`;
  return (
    `${cure}, and list a provider for each entity:\n` +
    `  { provide: ${name}, useFactory: (source: DataSource) => source.getRepository(${entity}), inject: [DataSource] }`
  );
}
