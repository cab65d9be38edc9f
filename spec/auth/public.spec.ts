import {
  ApiKeyAuth,
  Authentication,
  BasicAuthBackend,
  BearerAuth,
  Cache,
  type Context,
  Controller,
  Ctx,
  forbidden,
  generateWebhookSecret,
  Get,
  Include,
  Injectable,
  Post,
  Public,
  RateLimit,
  Requires,
  StaticCache,
  VerifyWebhook,
} from 'flintwork';
import { makeApp, onBothEngines, startError } from '../support/serve';
import { onEachWay } from '../support/ways';

const bearer = new BearerAuth({ verify: () => false });
const apiKey = new ApiKeyAuth({ keys: ['key'] });
const basic = new Authentication({
  backend: new BasicAuthBackend({ verify: (_name, password) => password === 'right' }),
});

@Controller('/notes')
class Notes {
  @Get()
  @Public()
  list(@Ctx() ctx: Context) {
    return { known: ctx.user.isAuthenticated };
  }

  @Post()
  add() {}
}

@Injectable()
class Stricter extends BearerAuth {
  constructor() {
    super({ verify: () => false });
  }

  override before(ctx: Context) {
    return super.before(ctx);
  }
}

onEachWay('@Public', (serve) => {
  it.each([
    ['BearerAuth', { middleware: [bearer] }, 401],
    ['ApiKeyAuth', { middleware: [apiKey] }, 401],
    ['Requires', { permissions: [Requires('admin')] }, 403],
    ['Requires among the middleware', { middleware: [Requires('admin') as never] }, 403],
  ])('opens one method of a path under %s', async (_name, guards, refusal) => {
    const client = await serve({ routes: [Include('/', { routes: [Notes], ...guards })], ...guards });
    const answers = await Promise.all(['GET', 'HEAD', 'POST'].map((method) => client.request(method, '/notes')));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, refusal]);
  });

  it('still finds the caller, and counts wrong credentials as none', async () => {
    const client = await serve({ routes: [Notes], middleware: [basic], permissions: [Requires('authenticated')] });
    const as = (password: string) => ({ headers: { authorization: `Basic ${btoa(`ann:${password}`)}` } });
    expect((await client.get('/notes', as('right'))).json()).toEqual({ known: true });
    expect((await client.get('/notes', as('wrong'))).json()).toEqual({ known: false });
    expect((await client.post('/notes', as('wrong'))).status).toBe(401);
  });

  it.each([
    ['middleware', { middleware: [() => forbidden()] }, 403],
    ['a permission', { permissions: [() => false] }, 403],
    ['a changed copy of Requires', { permissions: [{ ...Requires('a'), hasPermission: () => false }] }, 403],
    ['a subclass that replaces a method', { middleware: [Stricter] }, 401],
    ['VerifyWebhook', { middleware: [VerifyWebhook({ secret: generateWebhookSecret() })] }, 401],
    ['RateLimit', { middleware: [new RateLimit({ limit: 1, window: 60 })] }, 429],
  ])('does not open %s', async (_name, guards, status) => {
    const client = await serve({ routes: [Notes], ...guards });
    await client.get('/notes');
    expect((await client.get('/notes')).status).toBe(status);
  });

  it("lets the app's own guard ask for it", async () => {
    const client = await serve({ routes: [Notes], permissions: [(ctx) => ctx.handler.isPublic] });
    expect([(await client.get('/notes')).status, (await client.post('/notes')).status]).toEqual([200, 403]);
  });

  it('is inherited with the method, and not by an override', async () => {
    class Inherits extends Notes {}
    class Overrides extends Notes {
      override list() {
        return { known: true };
      }
    }
    class Restates extends Notes {
      @Get()
      override list() {
        return { known: true };
      }
    }
    class Reopens extends Overrides {
      @Public()
      override list() {
        return { known: true };
      }
    }
    class InheritsOverride extends Overrides {}
    const heirs = [Inherits, Overrides, Restates, Reopens, InheritsOverride];
    const routes = heirs.map((heir) => Include(`/${heir.name}`, { routes: [heir] }));
    const client = await serve({ routes, middleware: [bearer] });
    const answers = await Promise.all(heirs.map(({ name }) => client.get(`/${name}/notes`)));
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 401, 200, 401]);
  });
});

onBothEngines('@Public', (serve) => {
  it('lets the engine answer a static route', async () => {
    @Controller()
    class Prices {
      @Get()
      @Public()
      @Cache(StaticCache)
      list() {
        return [];
      }
    }
    const client = await serve({ routes: [Prices], middleware: [bearer] });
    await client.get('/');
    await client.get('/');
    expect(client.app.stats().directHits).toBe(1);
  });
});

it('shows in OpenAPI what is left of the guards', async () => {
  const routes = [Notes, Include('/strict', { routes: [Notes], middleware: [Stricter] })];
  const { paths } = await makeApp({ routes, middleware: [basic, apiKey] }).openapi();
  expect(paths['/notes'].get.security).toEqual([]);
  expect(Object.keys(paths['/notes'].get.responses)).toEqual(['200']);
  expect(paths['/notes'].post.security).toContainEqual({ apiKeyAuth: [] });
  expect(paths['/strict/notes'].get.security).toContainEqual({ bearerAuth: [] });
});

describe('a @Public that stops the start', () => {
  it('is one on a class', () => {
    expect(() => (Public() as ClassDecorator)(Notes)).toThrow('@Public is on Notes, which is a class');
  });

  it('is one on a method that is no route', async () => {
    @Controller()
    class Pages {
      @Public()
      helper() {}
    }
    @Injectable()
    class Mailer {
      @Public()
      send() {}
    }
    expect((await startError({ routes: [Pages] })).message).toContain('Pages.helper, which is no route');
    expect((await startError({ providers: [Mailer] })).message).toContain('Mailer.send, which is no route');
  });

  it.each([
    ['BearerAuth', { middleware: [bearer] }],
    ['Requires(admin)', { permissions: [Requires('admin')] }],
    ['the security option', { security: [{ bearerAuth: [] }] }],
  ])('is one beside %s', async (name, options) => {
    @Controller()
    class Pages {
      @Get('', options)
      @Public()
      show() {}
    }
    expect((await startError({ routes: [Pages] })).message).toContain(`Pages.show has both @Public and ${name}`);
  });

  it('is one on an override of a guarded method', async () => {
    @Controller()
    class Base {
      @Get()
      @Requires('admin')
      show() {}
    }
    class Heir extends Base {
      @Public()
      override show() {}
    }
    expect((await startError({ routes: [Heir] })).message).toContain('Heir.show has both @Public and Requires(admin)');
  });

  it('is one whose method a subclass replaces with a field', async () => {
    class Heir extends Notes {
      override list = () => ({ known: true });
    }
    expect((await startError({ routes: [Heir] })).message).toContain('Heir.list is a field');
  });
});
