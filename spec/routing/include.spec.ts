import { App, ChildApp, type Context, Controller, Ctx, Get, Include, Param } from 'flintwork';
import { onBothEngines } from '../support/serve';

@Controller('/items')
class Items {
  @Get('/:id') show(@Param('id') id: number, @Ctx() ctx: Context) {
    return { id, params: ctx.request.params, pattern: ctx.handler.path };
  }

  @Get('', { name: 'index' }) list(@Ctx() ctx: Context) {
    return ctx.pathFor('show', { id: 1 });
  }
}

onBothEngines('Include', (serve) => {
  it('nests to any depth, with variables in its path', async () => {
    const inner = Include('/shops/:shop', { routes: [Include('c/', { app: new ChildApp({ routes: [Items] }) })] });
    const client = await serve({ routes: [Include('/a', { routes: [inner] })] });
    expect((await client.get('/a/shops/7/c/items/3')).json()).toEqual({
      id: 3,
      params: { shop: '7', id: '3' },
      pattern: '/a/shops/:shop/c/items/:id',
    });
  });

  it('mounts one module twice, and each links to itself', async () => {
    const client = await serve({
      routes: [
        Include('/v1', { name: 'v1', routes: [Items] }),
        Include('/v2', { routes: [Items] }),
        Include('/v3', { routes: [Items] }),
      ],
    });
    for (const version of ['v1', 'v2', 'v3'])
      expect((await client.get(`/${version}/items`)).text).toBe(`/${version}/items/1`);
  });

  it('mounts an App, which can still serve alone', async () => {
    const inner = new App({ routes: [Items], logger: false });
    const client = await serve({ routes: [Include('/inner', { app: inner })] });
    const { url } = await inner.listen({ port: 0 });
    expect((await client.get('/inner/items')).text).toBe('/inner/items/1');
    expect(await (await fetch(`${url}/items`)).text()).toBe('/items/1');
    await inner.close();
  });

  it('loads a namespace by specifier, by function and by pattern', async () => {
    const client = await serve({
      routes: [
        Include('/a', { namespace: './fixtures/urls' }),
        Include('/b', { namespace: () => import('./fixtures/urls') }),
        Include('/c', { namespace: './fixtures/urls', pattern: 'adminPatterns' }),
      ],
    });
    expect((await client.get('/a/orders')).text).toBe('orders');
    expect((await client.get('/b/orders')).text).toBe('orders');
    expect((await client.get('/c/admin')).text).toBe('admin');
    expect((await client.get('/c/orders')).status).toBe(404);
  });

  it('scans a folder, and mounts a controller that is exported twice once', async () => {
    const client = await serve({ routes: [Include('/pets', { scan: './fixtures/controllers' })] });
    expect((await client.get('/pets/cats')).text).toBe('cats');
    expect((await client.get('/pets/dogs')).text).toBe('dogs');
  });
});

describe('pathFor', () => {
  @Controller('/files')
  class Files {
    @Get('/*rest') show() {}
  }
  const app = new App({ routes: [Include('/v1', { name: 'v1', routes: [Items, Files] })] });

  it('works before the start, by name or by Controller.method', () => {
    expect(app.pathFor('v1:index')).toBe('/v1/items');
    expect(app.pathFor('v1:Items.show', { id: 7, tag: ['a', 'b c'], none: undefined })).toBe(
      '/v1/items/7?tag=a&tag=b+c',
    );
  });

  it('keeps a value inside its segment', () => {
    expect(app.pathFor('v1:Items.show', { id: 'a/b?c#d' })).toBe('/v1/items/a%2Fb%3Fc%23d');
    expect(app.pathFor('v1:Files.show', { rest: '/a b//c' })).toBe('/v1/files/a%20b/c');
  });

  it.each([
    ['v1:Items.show', {}, 'needs a value for :id'],
    ['v1:Items.show', { id: '..' }, 'needs a value for :id'],
    ['v1:Files.show', { rest: 'a/../b' }, 'needs a value for *rest'],
    ['v1:show', { id: 1 }, 'names several routes: /v1/items/:id, /v1/files/*rest'],
    ['index', {}, 'Use v1:index'],
  ])('refuses %s with %j', (name, params, message) => {
    expect(() => app.pathFor(name, params)).toThrow(message);
  });
});
