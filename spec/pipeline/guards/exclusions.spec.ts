import {
  ApiKeyAuth,
  Authentication,
  AuthenticationError,
  BearerAuth,
  Controller,
  Csrf,
  Delete,
  Get,
  Include,
  RateLimit,
  Sessions,
  StaticFiles,
} from 'flintwork';
import { secret } from '../../sessions/support';
import { folderWith } from '../../support/folders';
import { LEVEL, onBothEngines } from '../../support/serve';

const site = folderWith({ 'index.html': 'the page' });
const listener = (_request, response) => response.end();

@Controller('/articles')
class Articles {
  @Get('/:id')
  show() {}

  @Delete('/:id')
  remove() {}
}

const refusing = {
  authenticate() {
    throw new AuthenticationError();
  },
};
const GUARDS: [string, (excludePaths: string[]) => object][] = [
  ['ApiKeyAuth', (excludePaths) => new ApiKeyAuth({ keys: ['key'], excludePaths })],
  ['BearerAuth', (excludePaths) => new BearerAuth({ verify: () => false, excludePaths })],
  ['Authentication', (excludePaths) => new Authentication({ backend: refusing, excludePaths })],
];

onBothEngines('excludePaths', (serve) => {
  async function start(middleware: object[], routes: unknown[] = [Articles, Include('/old', { app: listener })]) {
    const client = await serve({ routes: routes as never, middleware });
    const statusesOf = async (...requests: string[]) => {
      const statuses = [];
      for (const [method, path] of requests.map((each) => each.split(' ')))
        statuses.push((await client[method.toLowerCase()](path)).status);
      return statuses;
    };
    return { statusesOf, warnings: () => client.logged(LEVEL.warn).map(({ msg }) => msg) };
  }

  describe.each(GUARDS)('of %s', (_, guard) => {
    it('exempts one route for a named wildcard, and a subtree for a bare one', async () => {
      const routes = [Articles, Include('/', { app: StaticFiles(site) })];
      const requests = ['GET /', 'GET /articles/1', 'DELETE /articles/1', 'POST /articles/1'];
      const named = await start([guard(['/*path'])], routes);
      expect(await named.statusesOf(...requests)).toEqual([200, 401, 401, 401]);
      const bare = await start([guard(['/*'])], routes);
      expect(await bare.statusesOf(...requests)).toEqual([200, 204, 204, 405]);
      expect([...named.warnings(), ...bare.warnings()]).toEqual([]);
    });

    it('exempts one method, also of a route that takes many', async () => {
      const { statusesOf, warnings } = await start([guard(['GET /articles/:id', 'GET /old/*'])]);
      expect(await statusesOf('GET /articles/1', 'HEAD /articles/1', 'DELETE /articles/1')).toEqual([204, 204, 401]);
      expect(await statusesOf('GET /old/a', 'HEAD /old/a', 'POST /old/a')).toEqual([200, 200, 401]);
      expect(warnings()).toEqual([]);
    });

    it('exempts HEAD alone, or every method', async () => {
      const requests = ['GET /articles/1', 'HEAD /articles/1', 'DELETE /articles/1'];
      expect(await (await start([guard(['HEAD /articles/:id'])])).statusesOf(...requests)).toEqual([401, 204, 401]);
      expect(await (await start([guard(['/articles/:id'])])).statusesOf(...requests)).toEqual([204, 204, 204]);
    });
  });

  it('takes a method for Csrf and RateLimit too', async () => {
    const csrf = await start([new Sessions({ secret }), new Csrf({ excludePaths: ['POST /old/*'] })]);
    expect(await csrf.statusesOf('POST /old/a', 'PUT /old/a')).toEqual([200, 403]);
    const limit = await start([new RateLimit({ limit: 1, excludePaths: ['GET /old/*'] })]);
    expect(await limit.statusesOf('PUT /old', 'GET /old', 'PUT /old')).toEqual([200, 200, 429]);
  });

  it('warns of each entry that matches no route under its guard', async () => {
    const excludePaths = ['/v1/articles/:id', '/articles/:id', 'PUT /v1/articles/:id', '/v1/gone/*'];
    const middleware = [new ApiKeyAuth({ keys: ['key'], excludePaths })];
    const { warnings } = await start([], [Articles, Include('/v1', { routes: [Articles], middleware })]);
    const expected = excludePaths.slice(1).map((text) => `ApiKeyAuth: '${text}' in excludePaths matches no route`);
    expect(warnings().map((warning) => warning.split('. ')[0])).toEqual(expected);
  });
});

it.each(['get /a', 'FETCH /a', 'GET a', 'GET  /a'])('excludePaths refuses %j', (entry) => {
  expect(() => new ApiKeyAuth({ keys: ['key'], excludePaths: [entry] })).toThrow('excludePaths must be a list');
});
