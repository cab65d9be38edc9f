import { App, Cached, Context, Controller, Cron, Get, Include, Inject, Injectable, Requires } from 'flintwork';
import { initTestApp } from 'flintwork/testing';
import {
  container as globalContainer,
  delay,
  type DependencyContainer,
  inject,
  injectable,
  injectAll,
  injectWithTransform,
  Lifecycle,
  singleton,
} from 'tsyringe';
import { makeApp, serveApp, startError } from '../support/serve';

let container: DependencyContainer;
let events: string[];

beforeEach(() => {
  globalContainer.clearInstances();
  container = globalContainer.createChildContainer();
  events = [];
});

@singleton()
class Mailer {
  name = 'real';
  onStart() {
    events.push('start Mailer');
  }
  onStop() {
    events.push('stop Mailer');
  }
}

@injectable()
class Letter {
  constructor(readonly mailer: Mailer) {}
}

@singleton()
class Orders {
  constructor(readonly letter: Letter) {}
  onStart() {
    events.push('start Orders');
  }
}

const holding = (token) => ({ provide: 'held', useFactory: (value: unknown) => ({ value }), inject: [token] });
const held = (app: App) => app.resolve<{ value }>('held').value;

it('needs no container for a decorated class that has no constructor', async () => {
  @injectable()
  class Bare {}
  for (const type of [Mailer, Bare]) {
    const app = await makeApp({ providers: [holding(type)] }).init();
    expect(held(app)).toBeInstanceOf(type);
    expect(held(app)).not.toBe(container.resolve<object>(type));
  }
});

it('shares singletons with the container, whichever asks first, and starts them in order', async () => {
  const mailer = container.resolve(Mailer);
  const app = await makeApp({ container, providers: [holding(Orders)] }).init();
  expect(held(app)).toBe(container.resolve(Orders));
  expect(app.resolve(Mailer)).toBe(mailer);
  await app.close();
  expect(events).toEqual(['start Mailer', 'start Orders', 'stop Mailer']);
});

it('shares a singleton that is also listed, unless useClass asks for another', async () => {
  const app = await makeApp({ container, providers: [Orders, { provide: Mailer, useClass: Mailer }] }).init();
  expect(app.resolve(Orders)).toBe(container.resolve(Orders));
  expect(app.resolve(Mailer)).not.toBe(container.resolve(Mailer));
});

it('follows its tokens and lifecycles, also for what nothing injects', async () => {
  class Scoped {}
  let calls = 0;
  container.register('count', { useFactory: () => ++calls });
  container.register('alias', { useToken: Mailer });
  container.register(Scoped, Scoped, { lifecycle: Lifecycle.ContainerScoped });
  @Controller()
  class Counts {
    @Get('/') show(@Inject('count') count: number, @Inject('alias') mailer: Mailer) {
      return [count, mailer === container.resolve(Mailer)];
    }
  }
  const client = await serveApp({ container, routes: [Counts] });
  expect([(await client.get('/')).json(), (await client.get('/')).json()]).toEqual([
    [1, true],
    [2, true],
  ]);
  expect(client.app.resolve(Scoped)).toBe(container.resolve(Scoped));
  expect(client.app.resolve(Letter)).not.toBe(client.app.resolve(Letter));
  expect(events).toEqual(['start Mailer']);
});

it('gives injectAll, delay and transforms to any class', async () => {
  @singleton()
  class Hen {
    constructor(@inject(delay(() => Egg)) readonly egg: { hen: Hen }) {}
  }
  @singleton()
  class Egg {
    constructor(readonly hen: Hen) {}
  }
  class Name {
    transform(mailer: Mailer, end: string) {
      return mailer.name + end;
    }
  }
  @Injectable()
  class Farm {
    constructor(
      @injectAll('tool') readonly tools: unknown[],
      @injectAll('none', { isOptional: true }) readonly none: unknown[],
      @inject(delay(() => Hen)) readonly hen: Hen,
      @injectWithTransform(Mailer, Name, '!') readonly name: string,
    ) {}
  }
  container.registerInstance('tool', 'rake').registerInstance('tool', 'hoe');
  const farm = (await makeApp({ container, providers: [Farm] }).init()).resolve(Farm);
  expect([farm.tools, farm.none, farm.name]).toEqual([['rake', 'hoe'], [], 'real!']);
  expect(farm.hen.egg.hen).toBe(container.resolve(Hen));
  expect((await startError({ providers: [Farm] })).message).toContain('the option container');
});

it("asks the levels first, and leaves the container's own classes to the container", async () => {
  @Controller()
  class Names {
    constructor(
      readonly mailer: Mailer,
      readonly orders: Orders,
    ) {}
    @Get('/') show() {
      return [this.mailer.name, this.orders.letter.mailer.name];
    }
  }
  const providers = [{ provide: Mailer, useValue: { name: 'listed' } }];
  const client = await serveApp({ container, providers, routes: [Include('/', { routes: [Names] })] });
  expect((await client.get('/')).json()).toEqual(['listed', 'real']);
});

it("hands the container the app's settings, services and request", async () => {
  class Settings {
    region = 'unset';
  }
  @injectable()
  class Visit {
    constructor(
      readonly settings: Settings,
      readonly ctx: Context,
      readonly app: App,
    ) {}
  }
  @Controller()
  class Visits {
    constructor(readonly visit: Visit) {}
    @Get('/:id') show() {
      return [this.visit.settings.region, this.visit.ctx.request.params.id, this.visit.app instanceof App];
    }
  }
  const settings = Object.assign(new Settings(), { region: 'eu' });
  const client = await serveApp({ container, settings, routes: [Visits] });
  for (const id of ['a', 'b']) expect((await client.get(`/${id}`)).json()).toEqual(['eu', id, true]);
});

it('takes a controller that is a @singleton from the container', async () => {
  @singleton()
  @Controller()
  class Tally {
    count = 0;
    @Get('/') add() {
      this.count++;
    }
  }
  await (await serveApp({ container, routes: [Tally] })).get('/');
  expect(container.resolve(Tally).count).toBe(1);
});

it.each([false, true])('applies an override at any depth, and leaves no fake behind (built: %s)', async (isBuilt) => {
  if (isBuilt) container.resolve(Orders);
  container.register('name', { useFactory: (given) => given.resolve(Mailer).name });
  const providers = [{ provide: Mailer, useValue: { name: 'fake' } }];
  const app = await initTestApp(makeApp({ container, providers: [holding(Orders)] }), { providers });
  expect([held(app).letter.mailer.name, app.resolve('name')]).toEqual(['fake', 'fake']);
  expect(app.resolve(Orders)).toBe(held(app));
  expect(events).toEqual(['start Orders']);
  expect(container.resolve(Orders).letter.mailer.name).toBe('real');
});

describe('the start', () => {
  const errorFor = (token: unknown) => startError({ container, providers: [holding(token)] });

  it('stops for a token that nothing has, at any depth', async () => {
    abstract class Port {}
    @singleton()
    class Pool {
      constructor(@inject('url') readonly url: string) {}
    }
    expect(await errorFor(Port)).toMatchObject({ code: 'FW_PROVIDER_MISSING' });
    expect((await errorFor(Pool)).message).toContain("'held' -> Pool -> 'url'");
  });

  it('stops for a singleton that would keep a request, even behind delay', async () => {
    @singleton()
    class Keeper {
      constructor(readonly ctx: Context) {}
    }
    @Controller()
    class Late {
      constructor(@inject(delay(() => Keeper)) readonly keeper: Keeper) {}
      @Get('/') show() {}
    }
    expect(await errorFor(Keeper)).toMatchObject({ code: 'FW_SCOPE_LEAK' });
    expect(await startError({ container, routes: [Late] })).toMatchObject({ code: 'FW_SCOPE_LEAK' });
  });

  it.each([Lifecycle.Transient, Lifecycle.Singleton])('stops for a cycle (lifecycle %s)', async (lifecycle) => {
    @injectable()
    class Loop {
      constructor(@inject('loop') readonly next: unknown) {}
    }
    container.register('loop', Loop, { lifecycle });
    expect(await errorFor('loop')).toMatchObject({ code: 'FW_DEPENDENCY_CYCLE' });
  });

  describe('in a class that only the container sees', () => {
    @injectable()
    class Profile {
      constructor(readonly ctx: Context) {}
      @Cached() async mine() {}
    }
    @injectable()
    class Guarded {
      @Requires('admin') remove() {}
    }
    class Plain {
      @Requires('admin') remove() {}
    }
    @injectable()
    class Job {
      @Cron('@daily') run() {}
    }

    it.each([
      [Profile, 'Profile.mine has @Cached, but Profile lives for one request'],
      [Guarded, 'Guarded.remove has @Requires'],
      [Plain, 'Plain.remove has @Requires'],
      [Job, 'Job.run has @Cron'],
    ])('stops for a decorator that cannot work (%p)', async (type: new (ctx: Context) => object, message) => {
      for (const token of [type, delay(() => type)]) {
        @injectable()
        class Outer {
          constructor(@inject(token) readonly inner: unknown) {}
        }
        @Controller()
        class Uses {
          constructor(readonly outer: Outer) {}
          @Get('/') show() {}
        }
        expect((await startError({ container, routes: [Uses] })).message).toContain(message);
      }
    });
  });

  it('stops for what is no container', () => {
    expect(() => new App({ container: {} as never })).toThrow('must be a tsyringe container');
  });
});
