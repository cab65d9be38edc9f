import {
  ApiKeyAuth,
  type AppOptions,
  BearerAuth,
  ChildApp,
  type Context,
  Controller,
  forbidden,
  Get,
  ImproperlyConfigured,
  Include,
  Injectable,
  PermissionDenied,
  Requires,
  Socket,
  UseInterceptors,
  UseMiddleware,
  UsePermissions,
  VerifyWebhook,
  WebSocket,
} from 'flintwork';
import { get, RawClient } from '../../support/raw-client';
import { onBothEngines } from '../../support/serve';

const LISTS = ['middleware', 'permissions', 'interceptors'] as const;
type List = (typeof LISTS)[number];
/** The status of the refusal, or `stops` if the app does not start. */
type Outcome = number | 'stops';

class Refusing {
  before() {
    return forbidden();
  }
}
class Denying {
  hasPermission() {
    return false;
  }
}
@Injectable({ scope: 'request' })
class RefusingPerRequest {
  before() {
    return forbidden();
  }
}
@Injectable({ scope: 'request' })
class DenyingPerRequest {
  hasPermission() {
    return false;
  }
}
class DenyingByField {
  hasPermission = async () => false;
}
class DenyingWithAfter extends Denying {
  after() {}
}
class RefusingWithPermission extends Refusing {
  hasPermission() {
    return true;
  }
}
class DenyingInterceptor extends Denying {
  intercept(_ctx, next) {
    return next();
  }
}
class CallingItsOwn extends Denying {
  before() {
    return this.hasPermission() ? undefined : forbidden();
  }
}
class NestGuard {
  canActivate() {
    return false;
  }
}
function throwing() {
  throw new PermissionDenied();
}

/** Each guard, and what it does as middleware, as a permission and as an interceptor. */
const GUARDS: [string, unknown, Outcome, Outcome, Outcome][] = [
  ['Requires', Requires('admin'), 403, 403, 'stops'],
  ['BearerAuth', new BearerAuth({ verify: () => true }), 401, 'stops', 'stops'],
  ['ApiKeyAuth', new ApiKeyAuth({ keys: ['key'] }), 401, 'stops', 'stops'],
  ['VerifyWebhook', VerifyWebhook({ secret: `whsec_${btoa('0123456789abcdef'.repeat(2))}` }), 401, 'stops', 'stops'],
  ['a middleware class', Refusing, 403, 'stops', 'stops'],
  ['a middleware object', new Refusing(), 403, 'stops', 'stops'],
  ['request-scoped middleware', RefusingPerRequest, 403, 'stops', 'stops'],
  ['a permission class', Denying, 403, 403, 'stops'],
  ['a permission object', new Denying(), 403, 403, 'stops'],
  ['a permission in a field', DenyingByField, 403, 403, 'stops'],
  ['a request-scoped permission', DenyingPerRequest, 403, 403, 'stops'],
  ['a permission with an after', DenyingWithAfter, 'stops', 403, 'stops'],
  ['middleware with a permission', RefusingWithPermission, 'stops', 'stops', 'stops'],
  ['a permission that intercepts', DenyingInterceptor, 403, 403, 'stops'],
  ['middleware that calls its own permission', CallingItsOwn, 403, 'stops', 'stops'],
  ['a function that throws', throwing, 403, 403, 403],
  ['a function that gives a refusal', () => forbidden(), 403, 500, 403],
  ["a guard of NestJS's", NestGuard, 'stops', 'stops', 'stops'],
  ['a list of guards', [new Refusing()], 'stops', 'stops', 'stops'],
  ['a guard that is yet to load', undefined, 'stops', 'stops', 'stops'],
];

let runs = 0;
const secret = () => String(++runs);
const DECORATORS = { middleware: UseMiddleware, permissions: UsePermissions, interceptors: UseInterceptors };
const nothing = () => {};

function controller({ onClass = {}, onRoute = {}, classDecorator = nothing, methodDecorator = nothing }) {
  @Controller('', onClass)
  @(classDecorator as ClassDecorator)
  class Secrets {
    @Get('/secret', onRoute)
    @(methodDecorator as MethodDecorator)
    show() {
      return secret();
    }
  }
  return Secrets;
}

function restating(Base: ReturnType<typeof controller>) {
  @Controller()
  class Override extends Base {
    @Get('/secret', { summary: 'Restated' })
    override show() {
      return secret();
    }
  }
  return Override;
}

function socketController(options: object) {
  @Controller()
  class Sockets {
    @WebSocket('/secret', options)
    show(@Socket() _socket: unknown) {
      secret();
    }
  }
  return Sockets;
}

const plugin = async (scope) => void scope.get('/secret', async () => secret());
const listener = (_request, response) => response.end(secret());
const HANDSHAKE = [
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  `Sec-WebSocket-Key: ${btoa('0123456789abcdef')}`,
];

interface Place {
  app(options: object, decorator: () => void): AppOptions;
  /** Interceptors are only for a controller's handler. */
  lists?: readonly List[];
  headers?: string[];
}
const lists = ['middleware', 'permissions'] as const;

const PLACES: Record<string, Place> = {
  'the app': { app: (options) => ({ routes: [controller({})], ...options }) },
  'an Include': { app: (options) => ({ routes: [Include('/', { routes: [controller({})], ...options })] }) },
  'a child app': {
    app: (options) => ({ routes: [Include('/', { app: new ChildApp({ routes: [controller({})], ...options }) })] }),
  },
  "a controller's options": { app: (onClass) => ({ routes: [controller({ onClass })] }) },
  "a route's options": { app: (onRoute) => ({ routes: [controller({ onRoute })] }) },
  "a class's decorator": { app: (_, classDecorator) => ({ routes: [controller({ classDecorator })] }) },
  "a method's decorator": { app: (_, methodDecorator) => ({ routes: [controller({ methodDecorator })] }) },
  "a base controller's options": { app: (onClass) => ({ routes: [restating(controller({ onClass }))] }) },
  "a base method's decorator": {
    app: (_, methodDecorator) => ({ routes: [restating(controller({ methodDecorator }))] }),
  },
  'the options of a route that is restated twice': {
    app: (onRoute) => ({ routes: [restating(restating(controller({ onRoute })))] }),
    lists,
  },
  'a WebSocket route': { app: (options) => ({ routes: [socketController(options)] }), lists, headers: HANDSHAKE },
  'a mounted listener': { app: (options) => ({ routes: [Include('/', { app: listener, ...options })] }), lists },
  'a mounted plugin': { app: (options) => ({ routes: [Include('/', { plugin, ...options })] }), lists },
  "the app, around a plugin's route": { app: (options) => ({ plugins: [plugin], ...options }), lists },
};

onBothEngines('a guard', (serve) => {
  async function outcomeOf(options: AppOptions, headers: string[] = []): Promise<Outcome> {
    try {
      const { app, port } = await serve({ openapi: false, ...options });
      const client = await RawClient.connect(port);
      const { status } = await client.request(get('/secret', ...headers));
      client.destroy();
      await app.close();
      return status;
    } catch (error) {
      if (error instanceof ImproperlyConfigured) return 'stops';
      throw error;
    }
  }

  it.each(Object.entries(PLACES))(
    'of each kind is enforced or refused in %s',
    async (_, place) => {
      const unguarded = await outcomeOf(place.app({}, nothing), place.headers);
      expect(unguarded).toBe(place.headers ? 101 : 200);
      runs = 0;
      for (const [name, guard, ...outcomes] of GUARDS) {
        for (const list of place.lists ?? LISTS) {
          const decorator = DECORATORS[list](guard as never) as () => void;
          const outcome = await outcomeOf(place.app({ [list]: [guard] }, decorator), place.headers);
          expect([name, list, outcome, runs]).toEqual([name, list, outcomes[LISTS.indexOf(list)], 0]);
        }
      }
    },
    60_000,
  );

  it('that is middleware in one place and a permission in another is each of them there', async () => {
    const routes = [controller({}), Include('/closed', { routes: [controller({})], permissions: [DenyingWithAfter] })];
    const client = await serve({ routes, middleware: [DenyingWithAfter] });
    expect([(await client.get('/secret')).status, (await client.get('/closed/secret')).status]).toEqual([200, 403]);
  });

  it('that is a permission among the middleware lets by a caller who has the scope, and no other', async () => {
    const signIn = (ctx: Context) => void (ctx.auth = { scopes: [String(ctx.request.query.scope)] });
    const client = await serve({ routes: [controller({})], middleware: [signIn, Requires('admin')] });
    expect((await client.get('/secret?scope=admin')).status).toBe(200);
    expect((await client.get('/secret?scope=guest')).status).toBe(403);
  });
});
