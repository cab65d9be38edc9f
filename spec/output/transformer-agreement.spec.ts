import { Exclude, Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import fc from 'fast-check';
import mongoose from 'mongoose';
import { DataTypes, Model, Sequelize } from 'sequelize';
import { Column, DataSource, Entity, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { startPostgres } from '../support/postgres';
import { onBothEngines } from '../support/serve';
import { echoing, QUICK } from '../support/answering';

type Class = new () => object;

const KEYS = ['a', 'b', 'c'];
const DECORATORS = {
  none: () => [],
  exclude: () => [Exclude()],
  excludeOut: () => [Exclude({ toPlainOnly: true })],
  excludeIn: () => [Exclude({ toClassOnly: true })],
  expose: () => [Expose()],
  rename: (key: string) => [Expose({ name: `${key}_out` })],
  group: () => [Expose({ groups: ['staff'] })],
  mask: () => [Expose(), Transform(() => 'masked')],
};
type Kind = keyof typeof DECORATORS;

const plans = fc.record({
  exposedOnly: fc.integer({ min: 0, max: 3 }).map((draw) => draw === 0),
  kinds: fc.array(fc.constantFrom(...(Object.keys(DECORATORS) as Kind[])), { minLength: 3, maxLength: 3 }),
});
type Plan = { exposedOnly: boolean; kinds: Kind[] };

function decorate<T extends { prototype: object }>(type: T, { exposedOnly, kinds }: Plan, links: string[]): T {
  if (exposedOnly) Exclude()(type as never);
  for (const link of links) Expose()(type.prototype, link);
  for (const [index, key] of KEYS.entries())
    for (const decorator of DECORATORS[kinds[index]](key)) decorator(type.prototype, key);
  return type;
}

const values = (owner: string) => Object.fromEntries(KEYS.map((key) => [key, `${owner}.${key}`]));
const wire = (value: unknown) => JSON.parse(JSON.stringify(value));

/** The texts of the data, each after its path. */
function leaves(value: unknown, path = ''): string[] {
  if (typeof value !== 'object' || value === null) return [`${path}=${value}`];
  return Object.entries(value).flatMap(([key, member]) => leaves(member, `${path}/${key}`));
}

/** What we send and the library does not. A second class may rename a field or mask it, which reveals nothing. */
function beyond(ours: unknown, theirs: unknown): string[] {
  const unnamed = (value: unknown) => leaves(value).map((leaf) => leaf.replaceAll('_out', ''));
  const allowed = unnamed(theirs);
  const isAllowed = (leaf: string) =>
    leaf.endsWith('=masked') ? allowed.some((each) => each.startsWith(leaf.slice(0, -6))) : allowed.includes(leaf);
  return unnamed(ours).filter((leaf) => !isAllowed(leaf));
}

const HOLDERS = {
  alone: (child: object) => child,
  list: (child: object) => [child],
  set: (child: object) => new Set([child]),
  map: (child: object) => new Map([['key', child]]),
};

/** As an ORM's `toJSON` does, this copies the instances inside too. */
function flattened(value: unknown): unknown {
  if (Array.isArray(value) || value instanceof Set) return Array.from(value, flattened);
  if (typeof value !== 'object') return value;
  const entries = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.map(([key, member]) => [key, flattened(member)]));
}

const links = fc.record({
  own: plans,
  inherited: fc.option(plans),
  named: fc.option(plans),
  isRow: fc.boolean(),
  flattens: fc.boolean(),
  holder: fc.constantFrom(...Object.values(HOLDERS)),
});

/** What the library shows of an ordinary post and author that have these decorators. */
function expected(post: Plan, author: Plan) {
  const make = (plan: Plan, owner: string) =>
    Object.assign(new (decorate(class {}, plan, ['author']))(), values(owner));
  return wire(instanceToPlain(Object.assign(make(post, 'post'), { author: make(author, 'author') })));
}

/** Without the keys that an ORM adds. */
const withoutIds = (text: string) =>
  JSON.parse(text, (key, value) => (['id', '_id', 'authorId'].includes(key) ? undefined : value));

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
}, 90_000);

onBothEngines('agreement with instanceToPlain', (serve) => {
  async function agrees(load: (post: Plan, author: Plan) => Promise<object>) {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(plans, plans, async (post, author) => {
      expect(withoutIds((await answer(await load(post, author))).text)).toEqual(expected(post, author));
    });
    await fc.assert(property, { ...QUICK, numRuns: 25 });
  }

  it('sends no field of generated classes that the library leaves out', async () => {
    const answer = await echoing(serve);
    const property = fc.asyncProperty(fc.array(links, { minLength: 1, maxLength: 4 }), async (chain) => {
      let child: object | undefined;
      for (const [depth, { own, inherited, named, isRow, flattens, holder }] of chain.entries()) {
        const Base: Class = inherited ? decorate(class {}, inherited, []) : class {};
        const Own = decorate(class extends Base {}, own, ['child']);
        const Named = named && decorate(class {}, named, ['child']);
        if (Named) Type(() => Named)(Own.prototype, 'child');
        if (flattens) Object.defineProperty(Own.prototype, 'toJSON', { value: toFlatJson });
        child = Object.assign(isRow ? {} : new Own(), values(String(depth)), child && { child: holder(child) });
      }
      const ours = (await answer(child)).json();
      const theirs = wire(instanceToPlain(child));
      expect(beyond(ours, theirs)).toEqual([]);
      // With one class to an object, nothing is missing either.
      if (chain.every(({ named, inherited }) => !named && !inherited)) expect(ours).toEqual(theirs);
    });
    await fc.assert(property, { ...QUICK, numRuns: 500 });
  });

  it('shows Sequelize models, one included in the other, as it does ordinary objects', async () => {
    const sequelize = new Sequelize(await postgres.createDatabase(), { logging: false });
    const columns = () => Object.fromEntries(KEYS.map((key) => [key, DataTypes.TEXT]));
    const define = () => {
      class Author extends Model {}
      class Post extends Model {}
      for (const each of [Author, Post]) each.init(columns(), { sequelize, timestamps: false });
      Post.belongsTo(Author, { as: 'author' });
      return { Author, Post };
    };
    try {
      const first = define();
      await sequelize.sync();
      await first.Post.create({ ...values('post'), author: values('author') }, { include: 'author' });
      await agrees((post, author) => {
        const { Author, Post } = define();
        decorate(Author, author, []);
        return decorate(Post, post, ['author']).findOne({ include: 'author' });
      });
    } finally {
      await sequelize.close();
    }
  });

  it('shows TypeORM entities as the library does', async () => {
    const url = await postgres.createDatabase();
    let isEmpty = true;
    await agrees(async (post, author) => {
      @Entity()
      class Author {
        @PrimaryGeneratedColumn() id: number;
      }
      @Entity()
      class Post {
        @PrimaryGeneratedColumn() id: number;
        @ManyToOne(() => Author, { cascade: true, eager: true }) author: Author;
      }
      const entities = [decorate(Author, author, []), decorate(Post, post, ['author'])];
      for (const { prototype } of entities) for (const key of KEYS) Column('text')(prototype, key);
      const source = await new DataSource({ type: 'postgres', url, entities, synchronize: isEmpty }).initialize();
      try {
        if (isEmpty) await source.manager.save(Post, { ...values('post'), author: values('author') } as object);
        isEmpty = false;
        return await source.manager.findOneByOrFail(Post, { id: 1 });
      } finally {
        await source.destroy();
      }
    });
  });

  it('shows Mongoose documents, one populated in the other, as it does ordinary objects', async () => {
    await agrees(async (post, author) => {
      const odm = new mongoose.Mongoose({ autoCreate: false, autoIndex: false });
      const paths = Object.fromEntries(KEYS.map((key) => [key, String]));
      const link = { type: mongoose.Schema.Types.ObjectId, ref: 'Author' };
      const Author = decorate(odm.model('Author', new odm.Schema(paths)), author, []);
      const Post = decorate(odm.model('Post', new odm.Schema({ ...paths, author: link })), post, ['author']);
      const stored = (owner: string) => ({ _id: new mongoose.Types.ObjectId(), ...values(owner) });
      return Post.hydrate(stored('post')).set('author', Author.hydrate(stored('author')));
    });
  });

  it("hides in a Mongoose document's subdocuments what the class in returns does", async () => {
    class Key {
      @Exclude() secret: string;
    }
    class Account {
      @Type(() => Key) keys: Key[];
      @Type(() => Key) byName: Map<string, Key>;
      @Exclude() _id: unknown;
    }
    const odm = new mongoose.Mongoose({ autoCreate: false, autoIndex: false });
    const key = new odm.Schema({ name: String, secret: String }, { _id: false });
    const Accounts = odm.model('Account', new odm.Schema({ keys: [key], byName: { type: Map, of: key } }));
    const stored = { name: 'k', secret: 'SECRET' };
    const answer = await echoing(serve, { returns: Account });
    expect((await answer(new Accounts({ keys: [stored], byName: { k: stored } }))).json()).toEqual({
      keys: [{ name: 'k' }],
      byName: { k: { name: 'k' } },
    });
  });
});

function toFlatJson(this: object): unknown {
  return flattened(this);
}
