// Compiled, never run: each line under @ts-expect-error must be refused, and every other accepted.
import {
  Body,
  type Context,
  createParamDecorator,
  CsvResponse,
  Describe,
  EventStreamResponse,
  type InputFailure,
  IntersectionType,
  OmitType,
  type Page,
  PageType,
  Param,
  PartialType,
  PickType,
  Query,
} from 'flintwork';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
type Flat<T> = { [Key in keyof T]: T[Key] };

@Describe({ description: 'A user' })
class User {
  @Describe({ example: 1, deprecated: true }) id!: number;
  name!: string;
  bio?: string | null;
}
abstract class Dated {
  at!: Date;
}
class Changes extends PartialType(OmitType(User, ['id'])) {}
class Named extends PickType(User, ['name', 'bio']) {}
class Both extends IntersectionType(PickType(User, ['id'] as const), Dated, Named) {}
class Users extends PageType(User) {
  next?: string;
}

export const exact: [
  Same<Flat<Changes>, { name?: string; bio?: string | null }>,
  Same<Flat<Named>, { name: string; bio?: string | null }>,
  Same<Flat<Both>, { id: number; at: Date; name: string; bio?: string | null }>,
  Same<Flat<Users>, { items: User[]; total: number; next?: string }>,
  Same<Page<User>['items'], User[]>,
] = [true, true, true, true, true];

// @ts-expect-error There is no such field.
PickType(User, ['nmae']);
// @ts-expect-error There is no such field.
OmitType(User, ['pasword']);
// @ts-expect-error There is no such option.
Describe({ summary: '' });

export function crud<T, Filter extends object>(type: new () => T, filter: new () => Filter) {
  class Crud {
    create(@Body({ type, strict: true, groups: ['create'] }) _item: T) {}
    many(@Body({ type: [type] }) _items: T[]) {}
    list(@Query({ type: filter }) _filter: Filter) {}
    change(@Param('id') _id: number, @Body({ type: PartialType(filter) }) _changes: Partial<Filter>) {}
    // @ts-expect-error What is not generic is still checked.
    wrong(@Param('id', { min: 1 }) _id: string, @Body({ type }) _item: T) {}
  }
  return Crud;
}

export abstract class Base<T, Id extends string | number> {
  create(@Body() _item: T) {}
  change(@Param('id', { type: String }) _id: Id, @Body({ optional: true }) _changes?: Partial<T>) {}
}

const Tenant = createParamDecorator((ctx) => ctx.request.cookies.tenant);
const Loaded = createParamDecorator(async (_ctx: Context<{ url: string }>) => new User());
const Field = createParamDecorator((_ctx, key?: 'id' | 'name') => (key ? new User()[key] : new User()));
const State = createParamDecorator((ctx, key: string) => ctx.state[key]);

export class Parameters {
  accepted(
    @Tenant() _a: string | undefined,
    @Loaded() _b: User,
    @Field('id') _c: number,
    @Field() _d: User,
    @State('a') _e: Date,
  ) {}
  query(@Query({ type: User, strict: true }) _a: User, @Query({ groups: ['a'] }) _b: User) {}
  // @ts-expect-error It may be undefined.
  absent(@Tenant() _a: string) {}
  // @ts-expect-error It gives a User.
  other(@Loaded() _a: Dated) {}
  // @ts-expect-error It never gives a boolean.
  part(@Field('id') _a: boolean) {}
  // @ts-expect-error There is no such key.
  data(@Field('bio') _a: string) {}
  // @ts-expect-error It needs its data.
  noData(@State() _a: string) {}
  // @ts-expect-error The class is another.
  queryType(@Query({ type: User }) _a: Dated) {}
  // @ts-expect-error There is no such rule.
  queryRule(@Query({ tpye: User }) _a: User) {}
  // @ts-expect-error Groups are a list.
  groups(@Body({ groups: 'create' }) _a: User) {}
}

export const translate = ({ args, context }: InputFailure) => `${String(context?.key)} ${String(args?.[0])}`;

async function* differing() {
  yield { event: 'progress', data: { percent: 1 } };
  yield { event: 'count', data: 2 };
  yield { event: 'done', data: 'all' };
  yield 'text';
}
async function* alike() {
  yield { data: 1 };
}
new EventStreamResponse(differing());
export const inferred = new EventStreamResponse(alike());
export const keepsItsType: Same<typeof inferred, EventStreamResponse<number>> = true;
// @ts-expect-error A type that is given still holds.
new EventStreamResponse<number>(differing());
new CsvResponse(null);
