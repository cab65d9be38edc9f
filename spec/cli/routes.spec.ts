import { eventually } from '../support/waiting';
import { flintwork, jsonFrom, projectWith, startNode } from './support';

const SOURCE = `
  class Auth { note = 'It has no appliesTo.'; before() { /* nor skipOnStaticHit */ } }
  class Timing { readonly skipOnStaticHit = true; before() {} }
  class AdminOnly { appliesTo({ path }) { return path.startsWith('/admin'); } before() {} }
  class Listed { paths = ['/listed']; appliesTo({ path }) { return this.paths?.includes(path) === true; } before() {} }
  class Tuned { skipOnStaticHit = !process.env.NO_SUCH_VARIABLE; before() {} }
  class IsOwner { hasPermission() { return true; } }

  @fw.Controller()
  class Pages {
    @fw.Get('/free') @fw.Cache(fw.StaticCache) free() { return {}; }
    @fw.Get('/timed', { middleware: [Timing, new fw.Cors({ allowOrigins: ['*'] })] }) @fw.Cache(fw.StaticCache) timed() { return {}; }
    @fw.Get('/admin') @fw.Cache(fw.StaticCache) admin() { return {}; }
    @fw.Get('/owned', { middleware: [Auth], permissions: [IsOwner] }) @fw.Cache(fw.StaticCache) owned() { return {}; }
    @fw.Get('/public', { middleware: [Auth] }) @fw.Cache(new fw.StaticCache({ public: true, ttl: 5 })) open() { return {}; }
    @fw.Get('/keyed') @fw.Cache(fw.StaticCache, { key: () => 'k' }) keyed() { return {}; }
    @fw.Get('/listed', { middleware: [Listed] }) @fw.Cache(fw.StaticCache) listed() { return {}; }
    @fw.Get('/tuned', { middleware: [Tuned] }) @fw.Cache(fw.StaticCache) tuned() { return {}; }
    @fw.Get('/memory') @fw.Cache({ ttl: 30 }) memory() { return {}; }
    @fw.Post('/orders') order() {}
    @fw.WebSocket('/chat') chat() {}
  }

  @fw.Controller()
  class Inner { @fw.Get('/page') @fw.Cache(fw.StaticCache) page() { return {}; } }

  async function hooks(scope) { scope.addHook('onRequest', async () => {}); }
  async function metrics() {}
  function legacy(request, response) { response.end(); }

  const app = new fw.App({
    logger: false,
    middleware: [AdminOnly],
    routes: [
      Pages,
      fw.Include('/child', { name: 'child', app: new fw.ChildApp({ routes: [Inner], plugins: [hooks] }) }),
      fw.Include('/old', { app: legacy, middleware: [Auth] }),
      fw.Include('/metrics', { plugin: metrics }),
    ],
  });
  app.listen({ port: 0 }).then(async ({ url }) => {
    const direct = [];
    for (const path of process.argv.slice(2)) {
      const before = app.stats().directHits;
      for (let round = 0; round < 2; round++) await (await fetch(url + path)).text();
      direct.push(app.stats().directHits > before);
    }
    console.log(JSON.stringify(direct));
  });`;

const cwd = projectWith(SOURCE);

it('lists handlers, WebSockets, mounts and the docs, in columns', async () => {
  const { status, stdout, stderr } = await flintwork(cwd, 'routes');
  expect([status, stderr]).toEqual([0, '']);
  const [lines, ...advice] = stdout
    .trimEnd()
    .split('\n\n')
    .map((part) => part.split('\n'));
  expect(advice.flat()).toEqual([
    expect.stringMatching(/^For C to answer \/admin, \/owned, \/listed, \/tuned: Give middleware that only observes/),
    'For C to answer /keyed: Use varyHeaders in place of the key function.',
    'For C to answer /child/page: Move the plugin to a ChildApp that holds only the routes that need it.',
    "For C to answer /child/page: If a plugin's hooks only observe, put its name in the app's observerPlugins.",
  ]);
  expect(lines.map((line) => line.split(/ {2,}/).join(' | '))).toEqual([
    'METHOD | PATH | HANDLER | GUARDS | CACHE | LANE | FROM C',
    'GET | /free | Pages.free | - | StaticCache | yes | yes',
    'GET | /timed | Pages.timed | Timing, Cors | StaticCache | yes | yes',
    'GET | /admin | Pages.admin | AdminOnly | StaticCache | yes | no: after AdminOnly',
    'GET | /owned | Pages.owned | Auth, IsOwner | StaticCache | yes | no: after Auth, IsOwner',
    'GET | /public | Pages.open | Auth | StaticCache 5s | yes | yes',
    'GET | /keyed | Pages.keyed | - | StaticCache | yes | no: its key function runs first',
    'GET | /listed | Pages.listed | Listed? | StaticCache | yes | maybe: Listed may guard it',
    'GET | /tuned | Pages.tuned | Tuned | StaticCache | yes | maybe: Tuned may guard it',
    'GET | /memory | Pages.memory | - | MemoryCache 30s | yes | no',
    'POST | /orders | Pages.order | - | - | yes | no',
    'WS | /chat | Pages.chat | - | - | no | no',
    "GET | /child/page | Inner.page | - | StaticCache | maybe | maybe: a plugin's hook may guard it",
    '* | /old/*path | (app legacy) | Auth | - | no | no',
    '* | /metrics/*path | (plugin metrics) | - | - | no | no',
    'GET | /openapi.json | (OpenAPI) | - | - | no | no',
    'GET | /docs/swagger | (OpenAPI) | - | - | no | no',
    'GET | /docs/swagger/:swaggerAsset | (OpenAPI) | - | - | no | no',
  ]);
  expect(new Set(lines.slice(1).map((line) => line.indexOf('/')))).toEqual(new Set([lines[0].indexOf('PATH')]));
});

it('gives JSON whose every yes and no is what the running app does', async () => {
  const rows = await jsonFrom(cwd, 'routes', '--json');
  expect(rows.find(({ path }) => path === '/public')).toEqual({
    kind: 'handler',
    methods: ['GET'],
    path: '/public',
    name: 'open',
    handler: 'Pages.open',
    guards: ['Auth'],
    cache: { type: 'StaticCache', ttl: 5 },
    lane: 'yes',
    native: { answer: 'yes', reason: null },
    cures: [],
  });

  const decided = rows.filter(({ cache, native }) => cache && native.answer !== 'maybe');
  expect(decided).toHaveLength(7);
  const { output } = startNode(cwd, ['dist/main.js', ...decided.map(({ path }) => path)]);
  const direct = await eventually(() => JSON.parse(output.stdout), 60_000);
  expect(direct).toEqual(decided.map(({ native }) => native.answer === 'yes'));
});

it('says that C answers nothing on the Node engine', async () => {
  const [free] = await jsonFrom(projectWith(SOURCE.replace('logger: false', "engine: 'node'")), 'routes', '--json');
  expect(free.native).toEqual({ answer: 'no', reason: 'the Node engine serves' });
});

it('cannot tell for a subclass of a built-in backend, which only its instance shows to be unchanged', async () => {
  const source = `
    @fw.Injectable()
    class Logins extends fw.BasicAuthBackend { constructor() { super({ verify: () => false }); } }
    ${SOURCE.replace('middleware: [AdminOnly]', 'middleware: [new fw.Authentication({ backend: Logins })]')}`;
  const [free] = await jsonFrom(projectWith(source), 'routes', '--json');
  expect(free.native).toEqual({ answer: 'maybe', reason: 'Authentication may guard it' });
});

it('marks a public route, and lists only the guards that still run for it', async () => {
  const project = projectWith(`
    @fw.Controller('/notes', { permissions: [fw.Requires('admin')] })
    class Notes { @fw.Get() @fw.Public() list() {} @fw.Post() add() {} }
    const middleware = [new fw.BearerAuth({ verify: () => true }), function audit() {}];
    new fw.App({ routes: [Notes], middleware, openapi: false }).listen({ port: 0 });`);
  const { stdout } = await flintwork(project, 'routes');
  const lines = stdout.trimEnd().split('\n').slice(1);
  expect(lines.map((line) => line.split(/ {2,}/)[3])).toEqual([
    '(public), audit',
    'BearerAuth, audit, Requires(admin)',
  ]);
});

it('shows hosts, and that parseBody leaves the lane', async () => {
  const project = projectWith(`
    @fw.Controller('/notes')
    class Notes { @fw.Get() list() {} @fw.Post() add() {} }
    const routes = [fw.Include('/', { host: ':team.example.com', parseBody: true, routes: [Notes] })];
    new fw.App({ routes, openapi: false }).listen({ port: 0 });`);
  const { stdout } = await flintwork(project, 'routes');
  const rows = stdout
    .trimEnd()
    .split('\n')
    .slice(1)
    .map((line) => line.split(/ {2,}/));
  expect(rows.map((cells) => `${cells[1]} ${cells[5]}`)).toEqual([
    ':team.example.com/notes yes',
    ':team.example.com/notes no',
  ]);
});
