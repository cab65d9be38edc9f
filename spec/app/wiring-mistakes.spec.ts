import {
  Cache,
  ChildApp,
  Controller,
  Get,
  Include,
  Inject,
  Injectable,
  Param,
  Post,
  Query,
  StaticCache,
} from 'flintwork';
import { startError } from '../support/serve';

async function expectRefusal(options: Parameters<typeof startError>[0], code: string, ...phrases: string[]) {
  const error = await startError(options);
  expect(error.code).toBe(code);
  expect(error.stack).toContain(`ImproperlyConfigured [${code}]`);
  for (const phrase of phrases) expect(error.message).toContain(phrase);
}

@Controller('/a')
class Simple {
  @Get('/:id') show() {}
}

describe('a wiring mistake stops the start', () => {
  it('an address in trustProxy that is none', () =>
    expectRefusal({ trustProxy: '10.0.0.0/8, proxy' }, 'FW_BAD_OPTION', 'trustProxy', 'invalid IP address: proxy'));

  it('a missing provider', async () => {
    abstract class Transport {}
    @Injectable()
    class Mailer {
      constructor(readonly transport: Transport) {}
    }
    @Controller()
    class Orders {
      constructor(readonly mailer: Mailer) {}
      @Get() get() {}
    }
    const phrases = [
      "parameter 1 of Mailer's constructor",
      'Orders -> Mailer -> Transport',
      'Add @Injectable() to Transport',
    ];
    await expectRefusal({ routes: [Orders] }, 'FW_PROVIDER_MISSING', ...phrases);
    const elsewhere = Include('/x', { routes: [Orders], providers: [{ provide: Transport, useValue: {} }] });
    await expectRefusal(
      { routes: [elsewhere] },
      'FW_PROVIDER_MISSING',
      'which Mailer sees only if it is listed there too',
    );
  });

  it('a cycle, printed whole', async () => {
    @Injectable()
    class A {
      constructor(@Inject('c') readonly c: unknown) {}
    }
    @Injectable()
    class B {
      constructor(readonly a: A) {}
    }
    const providers = [A, { provide: 'c', useFactory: (b: B) => b, inject: [B] }];
    await expectRefusal({ providers }, 'FW_DEPENDENCY_CYCLE', "A -> 'c' -> B -> A", 'Move what they share');
  });

  it('a singleton that needs a request-scoped service, even through a transient', async () => {
    @Injectable({ scope: 'request' })
    class CurrentTenant {}
    @Injectable({ scope: 'transient' })
    class Template {
      constructor(readonly tenant: CurrentTenant) {}
    }
    @Injectable()
    class Mailer {
      constructor(readonly template: Template) {}
    }
    @Controller()
    class Orders {
      constructor(readonly mailer: Mailer) {}
      @Get() get() {}
    }
    const phrases = [
      'Orders -> Mailer -> Template -> CurrentTenant',
      "Declare Mailer with @Injectable({ scope: 'request' })",
    ];
    await expectRefusal({ routes: [Orders] }, 'FW_SCOPE_LEAK', ...phrases);
  });

  it('a duplicate route, whatever its variables are called', async () => {
    @Controller()
    class Other {
      @Get('/a/:slug/') find() {}
    }
    await expectRefusal(
      { routes: [Simple, Other] },
      'FW_DUPLICATE_ROUTE',
      'Simple.show and Other.find',
      'another path',
    );
    const plugin = async (fastify) => fastify.get('/a/:id', () => '');
    await expectRefusal({ routes: [Simple], plugins: [plugin] }, 'FW_DUPLICATE_ROUTE', 'a plugin has that route too');
  });

  it('a @Param that is not in the path', async () => {
    @Controller('/tasks')
    class Tasks {
      @Get('/:id') show(@Param('taskId') _id: number) {}
    }
    await expectRefusal(
      { routes: [Tasks] },
      'FW_PARAM_NOT_IN_PATH',
      'Tasks.show',
      "Add /:taskId to the path, or use 'id'",
    );
  });

  it('a type that reflection cannot see', async () => {
    interface Clock {
      now(): number;
    }
    @Injectable()
    class Timer {
      constructor(readonly clock: Clock) {}
    }
    await expectRefusal(
      { providers: [Timer] },
      'FW_TYPE_UNKNOWN',
      "parameter 1 of Timer's constructor",
      '@Inject(token)',
    );
    @Controller()
    class Search {
      @Get() find(@Query('q') _q: string | number) {}
    }
    await expectRefusal({ routes: [Search] }, 'FW_TYPE_UNKNOWN', 'parameter 1 of Search.find', '{ type: Number }');
  });

  it('a build that emits no decorator metadata', async () => {
    class Service {
      constructor(readonly other: unknown) {}
    }
    Injectable()(Service);
    await expectRefusal({ providers: [Service] }, 'FW_NO_METADATA', "Service's constructor", 'emitDecoratorMetadata');

    class Bare {
      show(_id: string) {}
    }
    Param('id')(Bare.prototype, 'show', 0);
    Get('/:id')(Bare.prototype, 'show', Object.getOwnPropertyDescriptor(Bare.prototype, 'show'));
    Controller()(Bare);
    await expectRefusal({ routes: [Bare] }, 'FW_NO_METADATA', 'Bare.show', 'esbuild and tsx emit no metadata');
    expect(() => Get()(() => {}, { kind: 'method', name: 'show' } as never, undefined)).toThrow(
      'experimentalDecorators',
    );
  });

  it('a subclass with a constructor and no decorator', async () => {
    class Unmarked extends Simple {
      constructor(readonly other: Simple) {
        super();
      }
    }
    await expectRefusal({ providers: [Unmarked] }, 'FW_NOT_INJECTABLE', 'Add @Injectable() to Unmarked');
  });

  it('a subclass of an undecorated class, with the cure that fits it', async () => {
    class Base {
      constructor(readonly name: string) {}
    }
    class Own extends Base {
      constructor() {
        super('own');
      }
    }
    class Bare extends Base {}
    @Injectable()
    class Marked extends Base {}
    await expectRefusal({ providers: [Own] }, 'FW_NOT_INJECTABLE', 'Add @Injectable() to Own if it has a constructor');
    await expectRefusal({ providers: [Bare] }, 'FW_NOT_INJECTABLE', 'Add @Injectable() to Base if not');
    await expectRefusal({ providers: [Marked] }, 'FW_NOT_INJECTABLE', 'give Marked a constructor of its own');
  });

  it('a handler parameter with no decorator, and @Cache on a POST', async () => {
    @Controller()
    class Forgetful {
      @Get() get(_id: string) {}
    }
    await expectRefusal({ routes: [Forgetful] }, 'FW_BAD_PARAMETER', 'parameter 1 of Forgetful.get has no decorators');
    @Controller()
    class Writes {
      @Post() @Cache(StaticCache) post() {}
    }
    await expectRefusal({ routes: [Writes] }, 'FW_BAD_DECORATOR', 'Writes.post');
  });

  it.each<[string, () => object, string, string]>([
    ['a misspelt option', () => ({ permission: [] }), 'FW_BAD_OPTION', "no option 'permission'"],
    [
      'a misspelt option of an Include',
      () => ({ routes: [Include('/', { routes: [], guards: [] } as never)] }),
      'FW_BAD_OPTION',
      "'guards'",
    ],
    ['a limit of zero', () => ({ limits: { body: 0 } }), 'FW_BAD_OPTION', 'limits.body'],
    ['middleware outside a list', () => ({ middleware: () => {} }), 'FW_BAD_OPTION', 'must be a list'],
    [
      'Express middleware',
      () => ({ middleware: [(_req, _res, _next) => {}] }),
      'FW_BAD_MIDDLEWARE',
      'takes more than (ctx)',
    ],
    [
      'a permission with no method',
      () => ({ routes: [Simple], permissions: [{}] }),
      'FW_BAD_MIDDLEWARE',
      'hasPermission()',
    ],
    ['an undefined provider', () => ({ providers: [undefined] }), 'FW_BAD_PROVIDER', 'circular import'],
    ['a class that is no controller', () => ({ routes: [class Plain {}] }), 'FW_BAD_ROUTE', 'Add @Controller()'],
    ['a child app outside an Include', () => ({ routes: [new ChildApp()] }), 'FW_BAD_ROUTE', 'Mount it with Include'],
    [
      'an Include of two things',
      () => ({ routes: [Include('/', { routes: [], scan: '.' } as never)] }),
      'FW_BAD_INCLUDE',
      'exactly one',
    ],
    [
      'a missing namespace',
      () => ({ routes: [Include('/', { namespace: './absent' })] }),
      'FW_BAD_INCLUDE',
      'could not be loaded',
    ],
    [
      'a namespace with no routes',
      () => ({ routes: [Include('/', { namespace: 'node:os' })] }),
      'FW_BAD_INCLUDE',
      'export const routePatterns',
    ],
    ['a path with braces', () => ({ routes: [Include('/{id}', { routes: [] })] }), 'FW_BAD_PATH', ':name'],
    ['one variable twice', () => ({ routes: [Include('/:id', { routes: [Simple] })] }), 'FW_BAD_PATH', "'id' twice"],
  ])('%s', (_, options, code, phrase) => expectRefusal(options, code, phrase));

  it('an app that includes itself', async () => {
    const child = new ChildApp();
    child.addChildApp('/again', child);
    await expectRefusal({ routes: [Include('/', { app: child })] }, 'FW_BAD_INCLUDE', 'includes itself');
  });
});
