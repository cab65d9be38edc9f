import { EventEmitter } from 'node:events';
import { App, ChildApp, Context, Controller, Get, Include, Inject, Injectable, Query } from 'flintwork';
import { container, inject, singleton } from 'tsyringe';
import { makeApp, onBothEngines } from '../support/serve';
import { eventually, sleep } from '../support/waiting';

let made = 0;

@Injectable()
class Counter extends EventEmitter {
  readonly id = ++made;
}

@Injectable()
class Greeter {
  readonly id = ++made;
  constructor(@Inject('word') readonly word: string) {}
}

@Controller()
class Show {
  constructor(
    readonly counter: Counter,
    readonly greeter: Greeter,
    @Inject('word') readonly word: string,
  ) {}
  @Get() get() {
    return { counter: this.counter.id, greeter: this.greeter.id, greeting: this.greeter.word, word: this.word };
  }
}

const word = (useValue: string) => ({ provide: 'word', useValue });

onBothEngines('providers', (serve) => {
  it('lets an inner level override for its subtree alone, whoever asks first', async () => {
    const client = await serve({
      routes: [Include('/inner', { routes: [Show], providers: [word('inner'), Counter] }), Show],
      providers: [word('outer')],
    });
    const [inner, outer] = [
      (await client.get('/inner')).json<Record<string, unknown>>(),
      (await client.get('/')).json<Record<string, unknown>>(),
    ];
    expect([inner.word, outer.word]).toEqual(['inner', 'outer']);
    expect(inner.counter).not.toBe(outer.counter);
    // No level lists Greeter, so it belongs to the app.
    expect([inner.greeter, inner.greeting]).toEqual([outer.greeter, 'outer']);
  });

  it("gives a child app its own copy of an unlisted class only if that needs the child's providers", async () => {
    const child = new ChildApp({ routes: [Show], providers: [word('child')] });
    const client = await serve({
      routes: [Show, Include('/a', { app: child }), Include('/b', { app: child })],
      providers: [word('parent')],
    });
    const [parent, a, b] = await Promise.all(
      ['/', '/a', '/b'].map(async (path) => (await client.get(path)).json<Record<string, unknown>>()),
    );
    expect([parent.greeting, a.greeting, a.counter]).toEqual(['parent', 'child', parent.counter]);
    expect(b).toEqual(a);
  });

  it('shares nothing between two apps, or with the global container', async () => {
    container.register('word', { useValue: 'global' });
    const [one, two] = [
      await serve({ routes: [Show], providers: [word('one')] }),
      await serve({ routes: [Show], providers: [word('two')] }),
    ];
    expect(one.app.resolve(Counter)).not.toBe(two.app.resolve(Counter));
    expect((await two.get('/')).json()).toMatchObject({ greeting: 'two' });
    await expect(serve({ routes: [Show] })).rejects.toThrow("Nothing provides 'word'");
  });

  it('takes classes, values and async factories, and does not await a service that has then()', async () => {
    abstract class Store {
      abstract name: string;
    }
    class MemoryStore {
      name = 'memory';
      then() {
        throw new Error('awaited');
      }
    }
    const URL = Symbol('url');
    @Controller()
    class Uses {
      constructor(
        readonly store: Store,
        @Inject(URL) readonly url: string,
      ) {}
      @Get('', { providers: [word('route')] })
      get(@Inject('word') given: string, @Inject() app: App) {
        return [this.store.name, this.url, given, app instanceof App];
      }
    }
    const client = await serve({
      routes: [Uses],
      providers: [
        {
          provide: URL,
          useFactory: (store: Store, suffix: string) => sleep(1, store.name + suffix),
          inject: [Store, 'word'],
        },
        { provide: Store, useClass: MemoryStore },
        word('://'),
      ],
    });
    expect((await client.get('/')).json()).toEqual(['memory', 'memory://', 'route', true]);
  });

  it("understands tsyringe's decorators, and a subclass that has none", async () => {
    @singleton()
    class Legacy {
      constructor(
        @inject('word') readonly given: string,
        @inject('absent', { isOptional: true }) readonly absent?: string,
      ) {}
    }
    class Polite extends Greeter {}
    const { app } = await serve({ providers: [word('hi'), Legacy, Polite] });
    expect(app.resolve(Legacy)).toEqual({ given: 'hi', absent: undefined });
    expect(app.resolve(Polite).word).toBe('hi');
  });

  it('builds request-scoped services, and the controllers that need them, once for each request', async () => {
    const events = [];
    @Injectable({ scope: 'request' })
    class Tenant {
      readonly name: string;
      seen = false;
      constructor(ctx: Context) {
        this.name = ctx.request.headers.tenant as string;
      }
      onStart() {
        events.push(`start ${this.name}`);
      }
      onStop() {
        events.push(`stop ${this.name}`);
      }
    }
    @Injectable({ scope: 'request' })
    class Sees {
      constructor(readonly tenant: Tenant) {}
      before() {
        this.tenant.seen = true;
      }
    }
    @Controller()
    class PerRequest {
      constructor(
        readonly tenant: Tenant,
        @Inject('db') readonly db: string,
      ) {}
      @Get() async get() {
        return sleep(5).then(() => `${this.tenant.name} ${this.db} ${this.tenant.seen}`);
      }
    }
    const db = {
      provide: 'db',
      scope: 'request',
      inject: [Tenant],
      useFactory: (tenant: Tenant) => sleep(1, `db-${tenant.name}`),
    } as const;
    const client = await serve({ routes: [PerRequest], providers: [db], middleware: [Sees] });
    const answers = await Promise.all(['a', 'b', 'c'].map((tenant) => client.get('/', { headers: { tenant } })));
    expect(answers.map(({ text }) => text)).toEqual(['a db-a true', 'b db-b true', 'c db-c true']);
    await eventually(() =>
      expect(events.toSorted()).toEqual(['start a', 'start b', 'start c', 'stop a', 'stop b', 'stop c']),
    );
  });

  it('starts no request-scoped service for bad input, and stops one whose request was answered without it', async () => {
    const events = [];
    @Injectable({ scope: 'request' })
    class Transaction {
      onStart() {
        return sleep(20).then(() => events.push('start'));
      }
      onStop() {
        events.push('stop');
      }
    }
    @Controller()
    class Uses {
      constructor(readonly transaction: Transaction) {}
      @Get('/checked') checked(@Query('n') _n: number, @Inject() _transaction: Transaction) {}
      @Get('/impatient', { interceptors: [(_ctx, next) => (next(), 'too slow')] }) impatient() {}
    }
    const client = await serve({ routes: [Uses] });
    expect([(await client.get('/checked')).status, (await client.get('/impatient')).text]).toEqual([400, 'too slow']);
    await eventually(() => expect(events).toEqual(['start', 'stop']));
  });

  it('does not stop a singleton that a request-scoped factory picked', async () => {
    const pool = { onStart: jest.fn(), onStop: jest.fn() };
    @Controller()
    class Uses {
      @Get() get(@Inject('picked') _pool: object) {}
    }
    const picked = {
      provide: 'picked',
      scope: 'request',
      useFactory: (same: object) => same,
      inject: ['pool'],
    } as const;
    const client = await serve({ routes: [Uses], providers: [{ provide: 'pool', useValue: pool }, picked] });
    await client.get('/');
    await client.close();
    expect([pool.onStart.mock.calls.length, pool.onStop.mock.calls.length]).toEqual([1, 1]);
  });

  it('gives each consumer its own transient', async () => {
    @Injectable({ scope: 'transient' })
    class Fresh {}
    @Injectable()
    class Pair {
      constructor(
        readonly a: Fresh,
        readonly b: Fresh,
      ) {}
    }
    const { a, b } = (await serve({ providers: [Pair] })).app.resolve(Pair);
    expect([a instanceof Fresh, b instanceof Fresh, a === b]).toEqual([true, true, false]);
  });
});

describe('onStart and onStop', () => {
  let events: string[];
  let failing: string;
  beforeEach(() => ((events = []), (failing = '')));

  class Traced {
    async note(event: string) {
      await sleep(1);
      if (`${event} ${this.constructor.name}` === failing) throw new RangeError(failing);
      events.push(`${event} ${this.constructor.name}`);
    }
    onStart() {
      return this.note('start');
    }
    onStop() {
      return this.note('stop');
    }
  }
  @Injectable()
  class Database extends Traced {}
  @Injectable()
  class Repository extends Traced {
    constructor(readonly database: Database) {
      super();
    }
  }
  @Injectable()
  class Service extends Traced {
    constructor(
      readonly repository: Repository,
      readonly database: Database,
    ) {
      super();
    }
  }

  it('run in dependency order and in reverse', async () => {
    const app = makeApp({
      providers: [Service, { provide: 'alias', useFactory: (same: Database) => same, inject: [Database] }],
    });
    await app.listen({ port: 0 });
    await app.close();
    expect(events).toEqual([
      'start Database',
      'start Repository',
      'start Service',
      'stop Service',
      'stop Repository',
      'stop Database',
    ]);
  });

  it('stop what has started when a start fails, which keeps its error', async () => {
    failing = 'start Service';
    await expect(makeApp({ providers: [Service] }).listen({ port: 0 })).rejects.toThrow(RangeError);
    expect(events).toEqual(['start Database', 'start Repository', 'stop Repository', 'stop Database']);
  });

  it('stop the others when one fails to', async () => {
    failing = 'stop Repository';
    const app = makeApp({ providers: [Service] });
    await app.listen({ port: 0 });
    await expect(app.close()).rejects.toThrow('stop Repository');
    expect(events.slice(3)).toEqual(['stop Service', 'stop Database']);
  });
});
