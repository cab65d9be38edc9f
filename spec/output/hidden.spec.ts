import { once } from 'node:events';
import { decode } from 'msgpackr';
import { Exclude, Expose, instanceToPlain, Transform, Type } from 'class-transformer';
import { IsString, ValidateNested } from 'class-validator';
import * as fw from 'flintwork';
import WebSocket from 'ws';
import { onBothEngines } from '../support/serve';
import { echoing, inTurn } from '../support/answering';

class User {
  name = 'ada';
  @Exclude() password = 'SECRET';
  @Transform(({ value }) => `**${value.slice(-2)}`) card = 'SECRET42';
}
const ada = { name: 'ada', card: '**42' };
const flatten = (value: object) => JSON.parse(JSON.stringify({ ...value }));

class Post {
  author = new User();
  toJSON() {
    return flatten(this);
  }
}

onBothEngines('hidden fields', (serve) => {
  const shown = async (value: unknown, app?: fw.AppOptions) => (await (await echoing(serve, {}, app))(value)).json();

  it.each<[string, (value: object) => unknown]>([
    ['JSON', (value) => value],
    ['XML', (value) => new fw.XmlResponse(value)],
    ['YAML', (value) => new fw.YamlResponse(value)],
    ['CSV', (value) => new fw.CsvResponse([value])],
    ['streamed CSV', (value) => new fw.CsvResponse(inTurn(value))],
    ['NDJSON', (value) => new fw.NdjsonResponse(inTurn(value))],
    ['MessagePack', (value) => new fw.MessagePackResponse(value)],
    ['events', (data) => new fw.EventStreamResponse([{ data }])],
  ])('stay out of %s, from an instance and from a declared row', async (_, respond) => {
    const flattened = await (await echoing(serve))(respond(new Post()));
    const row = await (await echoing(serve, { returns: User }))(respond({ ...new User() }));
    const filter = await echoing(serve, { returns: User, filterResponses: true });
    const filtered = await filter(respond({ ...new User(), token: 'SECRET' }));
    for (const { text } of [flattened, row, filtered]) {
      expect(text).toContain('**42');
      expect(text).not.toMatch(/SECRET|password/);
    }
  });

  it("stay out of an error's detail and extra", async () => {
    const answer = await echoing(serve);
    const thrown = (error: Error) => ({ then: (_: unknown, reject: (error: Error) => void) => reject(error) });
    const detail = { author: ada };
    expect((await answer(thrown(new fw.NotFound(new Post(), { extra: new User() as never })))).json()).toEqual({
      detail,
      ...ada,
    });
    expect((await answer(new fw.ErrorResponse(new Post()))).json()).toEqual({ detail });
  });

  it('stay out of a WebSocket message', async () => {
    @fw.Controller()
    class Feed {
      @fw.WebSocket('/feed') open(@fw.Socket() socket: fw.WebSocketConnection) {
        socket.sendJson(new Post());
      }
    }
    const client = await serve({ routes: [Feed] });
    const socket = new WebSocket(`${client.url.replace('http', 'ws')}/feed`);
    const [message] = await once(socket, 'message');
    socket.close();
    expect(JSON.parse(String(message))).toEqual({ author: ada });
  });

  it('stay out of an event that is an instance', async () => {
    class Joined {
      @Type(() => User) data = { ...new User() };
    }
    const { text } = await (await echoing(serve))(new fw.EventStreamResponse([new Joined()]));
    expect(text).toBe(`data: ${JSON.stringify(ada)}\n\n`);
  });

  it.each<[string, (user: User) => unknown, unknown]>([
    ['in a list', (user) => ({ users: [{ ...user }] }), { users: [ada] }],
    ['under another key', (user) => ({ data: [{ of: { ...user } }] }), { data: [{ of: ada }] }],
    ['alone', (user) => ({ ...user }), ada],
  ])('stay out of what toJSON flattens %s', async (_, copy, expected) => {
    const holder = { users: [new User()], toJSON: () => copy(holder.users[0]) };
    expect(await shown(holder)).toEqual(expected);
  });

  it('follow each item of a list that toJSON reorders', async () => {
    const users = [
      new User(),
      Object.assign(new User(), { name: 'bob', card: 'SECRET77' }),
      { name: 'c', password: 1 },
    ];
    const holder = { users, toJSON: () => flatten({ users: [...users].reverse() }) };
    expect(await shown(holder)).toEqual({ users: [users[2], { name: 'bob', card: '**77' }, ada] });
  });

  it('stay out of Maps and Sets that toJSON flattens, and of a toJSON that is a field', async () => {
    class Team extends User {
      byId = new Map([['a', new User()]]);
      all = new Set([new User()]);
      toJSON = () => flatten({ ...this, toJSON: undefined, byId: Object.fromEntries(this.byId), all: [...this.all] });
    }
    expect(await shown(new Team())).toEqual({ ...ada, byId: { a: ada }, all: [ada] });
  });

  it("stay out of an encoder's result", async () => {
    const encoder = { matches: (value: unknown) => value instanceof User, encode: (user: User) => ({ ...user, v: 1 }) };
    expect(await shown([new User()], { encoders: [encoder] })).toEqual([{ ...ada, v: 1 }]);
  });

  it('are transformed once when toJSON calls instanceToPlain', async () => {
    @Exclude()
    class Price {
      @Expose({ name: 'euros' }) @Transform(({ value }) => value / 100) cents = 250;
      @Expose() @Transform(({ value }) => value * 2) twice = 2;
      toJSON() {
        return instanceToPlain(this);
      }
    }
    expect(await shown(new Price())).toEqual({ euros: 2.5, twice: 4 });
  });

  it('keep a mask that toJSON puts on by itself', async () => {
    class Key {
      @Transform(({ value }) => value.toUpperCase()) code = 'secret';
      toJSON() {
        return { code: 's…' };
      }
    }
    expect(await shown(new Key())).toEqual({ code: 'S…' });
  });

  it('are those of both classes when @Type names another', async () => {
    @Exclude()
    class PublicUser {
      @Expose() name: string;
      @Expose() password: string;
    }
    class Team {
      @Type(() => PublicUser) lead = new User();
      @Type(() => PublicUser) all = new Map([['a', new User()]]);
      @Type(() => PublicUser) post = Object.assign(new Post(), { name: 'p' });
    }
    expect(await shown(new Team())).toEqual({
      lead: { name: 'ada' },
      all: { a: { name: 'ada' } },
      post: { name: 'p' },
    });
  });

  it('converts by @Type as the library does', async () => {
    class Row {
      @Type(() => Number) total = '12.50';
      @Type(() => Number) all = ['1', null];
      @Type(() => String) id = 7;
      @Type(() => Boolean) done = 1;
      @Type(() => Date) at = 0;
    }
    const expected = { total: 12.5, all: [1, null], id: '7', done: true };
    expect(await shown(new Row())).toEqual({ ...expected, at: '1970-01-01T00:00:00.000Z' });
    const packed = await (await echoing(serve))(new fw.MessagePackResponse(new Row()));
    expect(decode(packed.bytes)).toEqual({ ...expected, at: new Date(0) });
  });

  it('writes the discriminator, so that an answer can be posted back', async () => {
    class Pet {
      @IsString() name = 'rex';
    }
    class Dog extends Pet {}
    class Cat extends Pet {}
    const subTypes = [
      { name: 'dog', value: Dog },
      { name: 'cat', value: Cat },
    ];
    class Home {
      @ValidateNested() @Type(() => Pet, { discriminator: { property: 'kind', subTypes } }) pets: Pet[];
    }
    @fw.Controller()
    class Homes {
      @fw.Post('/', { returns: Home }) echo(@fw.Body() home: Home) {
        return home;
      }
    }
    const client = await serve({ routes: [Homes], filterResponses: true });
    const json = { pets: subTypes.map(({ name }) => ({ kind: name, name: 'x' })) };
    expect((await client.post('/', { json })).json()).toEqual(json);
  });
});
