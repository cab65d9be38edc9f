import fc from 'fast-check';
import { BearerAuth, ChildApp, type Context, Controller, Ctx, Get, Include, Param } from 'flintwork';
import { makeApp, startError } from '../support/serve';
import { onEachWay } from '../support/ways';

function controllerFor(path: string, name?: string) {
  @Controller()
  class One {
    @Get(path, { name })
    show(@Ctx() ctx: Context) {
      return { route: ctx.handler.path, ...ctx.request.params };
    }
  }
  return One;
}

const PATHS = [
  '/:id',
  '/:id.csv',
  '/all.csv',
  '/@:name',
  '/:id:cancel',
  '/jobs:purge',
  '/f/:name.:type',
  '/p/:x,:y/*rest',
];

onEachWay('variables beside fixed text', (serve) => {
  it.each([[PATHS], [PATHS.toReversed()]])('finds the closest route in any order', async (paths) => {
    const client = await serve({ routes: paths.map((path) => controllerFor(path)) });
    const cases = {
      '/7': { route: '/:id', id: '7' },
      '/7.csv': { route: '/:id.csv', id: '7' },
      '/a.b%20%2F.csv/': { route: '/:id.csv', id: 'a.b /' },
      '/7xcsv': { route: '/:id', id: '7xcsv' },
      '/.csv': { route: '/:id', id: '.csv' },
      '/all.csv': { route: '/all.csv' },
      '/@ann': { route: '/@:name', name: 'ann' },
      '/@': { route: '/:id', id: '@' },
      '/7:cancel': { route: '/:id:cancel', id: '7' },
      '/jobs:purge': { route: '/jobs:purge' },
      '/jobsother': { route: '/:id', id: 'jobsother' },
      '/f/app.tar.gz': { route: '/f/:name.:type', name: 'app.tar', type: 'gz' },
      '/p/1.5,-2/a/b': { route: '/p/:x,:y/*rest', x: '1.5', y: '-2', rest: 'a/b' },
    };
    for (const [url, expected] of Object.entries(cases)) expect((await client.get(url)).json()).toEqual(expected);
    expect((await client.get('/f/app.')).status).toBe(404);
    expect((await client.post('/f/a.b')).status).toBe(405);
  });

  it('takes a colon after a backslash as fixed text', async () => {
    const client = await serve({ routes: [controllerFor('/a-\\:b', 'fixed'), controllerFor('/jobs/:id\\:cancel')] });
    expect((await client.get('/a-:b')).json()).toEqual({ route: '/a-\\:b' });
    expect((await client.get('/a-c')).status).toBe(404);
    expect((await client.get('/jobs/7:cancel')).json()).toEqual({ route: '/jobs/:id\\:cancel', id: '7' });
    expect((await client.get(client.app.pathFor('fixed'))).status).toBe(200);
    expect(Object.keys((await client.app.openapi()).paths)).toEqual(['/a-:b', '/jobs/{id}:cancel']);
  });

  it('reads back what pathFor writes', async () => {
    const client = await serve({ routes: [controllerFor('/@:name-:id.csv', 'one')] });
    const text = fc.string({ unit: 'binary', minLength: 1 }).filter((value) => !/^\.\.?$/.test(value));
    await fc.assert(
      fc.asyncProperty(fc.oneof(text, fc.constantFrom('a-b', 'a/b', '%41', '\n')), fc.nat(), async (name, id) => {
        const answer = await client.get(client.app.pathFor('one', { name, id }));
        expect(answer.json()).toMatchObject({ name, id: String(id) });
      }),
      { seed: 16, numRuns: 40 },
    );
    expect(() => client.app.pathFor('one', { name: 'a', id: 'b-c' })).toThrow("has no '-'");
    expect(() => client.app.pathFor('one', { name: 'a' })).toThrow('needs a value for :id');
  });

  it("works in a child app's path, for its unknown paths too", async () => {
    const app = new ChildApp({
      routes: [controllerFor('/posts')],
      plugins: [async () => {}],
      responseHeaders: { 'x-in': '1' },
    });
    const client = await serve({ routes: [Include('/@:name', { app })] });
    expect((await client.get('/@ann/posts')).json()).toEqual({ route: '/@:name/posts', name: 'ann' });
    expect((await client.get('/@ann/other')).headers['x-in']).toBe('1');
    expect((await client.get('/ann/other')).headers['x-in']).toBeUndefined();
  });

  it('is a pattern of its own to excludePaths', async () => {
    const guard = new BearerAuth({ verify: () => false, excludePaths: ['/:any', '/:any.txt'] });
    const client = await serve({
      routes: ['/:id', '/:id.csv', '/:id.txt'].map((path) => controllerFor(path)),
      middleware: [guard],
    });
    const answers = await Promise.all(['/7', '/7.csv', '/7.txt'].map((url) => client.get(url)));
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 200]);
  });
});

it('is a template in OpenAPI', async () => {
  @Controller()
  class Reports {
    @Get('/:id.csv')
    show(@Param('id') _id: number) {}
  }
  const { paths } = await makeApp({ routes: [Reports] }).openapi();
  expect(paths['/{id}.csv'].get.parameters).toMatchObject([{ name: 'id', in: 'path', schema: { type: 'number' } }]);
});

it.each(['/:id(\\d+)', '/:id?', '/:id+', '/:café', '/:1', '/*rest.csv', '/a*rest', '/:id.:id'])(
  'refuses %s',
  async (path) => {
    expect((await startError({ routes: [controllerFor(path)] })).code).toBe('FW_BAD_PATH');
  },
);

it('refuses two routes that differ only in names', async () => {
  expect((await startError({ routes: [controllerFor('/:a.csv'), controllerFor('/:b.csv')] })).code).toBe(
    'FW_DUPLICATE_ROUTE',
  );
});
