import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import {
  Cache,
  ChildApp,
  type Context,
  Controller,
  Get,
  Include,
  NotFound,
  Post,
  Query,
  redirect,
  Render,
  RenderErrors,
  UseInterceptors,
  ViewResponse,
} from 'flintwork';
import { LEVEL, onBothEngines, startError } from '../support/serve';
import { folderWith } from '../support/folders';

const base = folderWith({
  'secret.eta': 'secret',
  'views/notes.txt': 'secret',
  'views/layout.eta': `<title><%= it.title %></title><%~ it.body %><a href="<%= pathFor('list', { page: 2 }) %>">`,
  'views/tasks/list.eta': `<% layout('layout', { title: 'Tasks' }) %><% for (const task of it.tasks) { %><%~ include('./row', { task }) %><% } %>`,
  'views/tasks/row.eta': '<li><%= it.task %></li>',
  'views/text.eta': '[<%= it.text %>]',
  'views/shadow.eta': `<% const form = 'mine' %><%= form %> <%= pathFor('list') %>`,
  'views/who.eta': `<% layout('layout') %><%~ include('name') %>`,
  'views/name.eta': '(<%= currentUser().displayName %>)',
  'views/any.eta': '<%~ include(it.name) %>',
  'views/fails.eta': 'one\n<%= it.missing.member %>',
  'views/calls.eta': '<%= it.find() %>',
  'views/malformed.eta': '<% if (it.open) { %>',
});
const root = join(base, 'views');
const views = { root };
symlinkSync(join(base, 'secret.eta'), join(root, 'link.eta'));

@Controller()
class Pages {
  @Get('/tasks')
  @Render('tasks/list')
  async list() {
    return { tasks: ['a & b', `<script>"'`] };
  }

  @Get('/nothing')
  @Render('text')
  nothing() {}

  @Get('/zero')
  @Render('text')
  @UseInterceptors(async (_ctx, next) => ({ ...((await next()) as object), text: 0 }))
  zero() {
    return { text: 'replaced' };
  }

  @Get('/shadow')
  @Render('shadow')
  shadow() {
    return { pathFor: 'data' };
  }

  @Get('/string')
  @Render('text')
  string() {
    return 'no object';
  }

  @Post('/sent')
  @Render('text')
  sent(@Query('leave', { optional: true }) leave?: boolean) {
    return leave ? redirect('/tasks', 303) : { text: 'sent' };
  }

  @Post('/created', { status: 201 })
  @Render('text')
  created() {}

  @Post('/view')
  view(@Query('name') name: string, @Query('status', { optional: true }) status?: number) {
    return new ViewResponse(name, Promise.resolve({ text: 'view' }), { status });
  }

  @Get('/partial')
  @Render('any')
  partial(@Query('name') name: string) {
    const find = () => {
      throw new NotFound('No such task.');
    };
    return { name, find };
  }

  @Get('/cached/plain')
  @Cache()
  @Render('tasks/list')
  plain() {
    return { tasks: ['a'] };
  }

  @Get('/cached/who')
  @Cache()
  @Render('who')
  who() {}
}

onBothEngines('views', (serve) => {
  it('renders a template in its layout, with partials and pathFor, and escapes values', async () => {
    const page = await (await serve({ views, routes: [Pages] })).get('/tasks');
    expect([page.status, page.headers['content-type']]).toEqual([200, 'text/html; charset=utf-8']);
    expect(page.text).toBe(
      '<title>Tasks</title><li>a &amp; b</li><li>&lt;script&gt;&quot;&#39;</li><a href="/tasks?page=2">',
    );
  });

  it.each([
    ['a handler that returns nothing, with nothing for a missing value', '/nothing', '[]'],
    ['what an interceptor made of the values', '/zero', '[0]'],
    ['with helpers that data cannot replace and a template may shadow', '/shadow', 'mine /tasks'],
  ])('renders %s', async (_, path, text) => {
    const client = await serve({ views: { root: pathToFileURL(root) }, routes: [Pages] });
    expect((await client.get(path)).text).toBe(text);
  });

  it('answers a POST with 200 unless a status is given, and lets a redirect through', async () => {
    const client = await serve({ views, routes: [Pages] });
    const paths = ['/sent', '/created', '/view?name=text', '/view?name=text&status=201', '/view?name=text&status=409'];
    const answers = await Promise.all(paths.map((path) => client.post(path)));
    expect(answers.map(({ status, text }) => `${status} ${text}`)).toEqual([
      '200 [sent]',
      '201 []',
      '200 [view]',
      '201 [view]',
      '409 [view]',
    ]);
    const left = await client.post('/sent?leave=true');
    expect([left.status, left.headers.location, left.text]).toEqual([303, '/tasks', '']);
  });

  it("renders an exception handler's page with the error's status", async () => {
    const handler = (ctx: Context) => new ViewResponse('text', { text: ctx.request.path });
    const page = await (await serve({ views, exceptionHandlers: [[NotFound, handler]] })).get('/lost');
    expect([page.status, page.text]).toEqual([404, '[/lost]']);
  });

  it('gives a child app its own templates, or else those of its parent', async () => {
    @Controller()
    class Page {
      @Get()
      @Render('text')
      show() {}
    }
    const own = new ChildApp({ routes: [Page], views: { root: folderWith({ 'text.eta': 'own' }) } });
    const routes = [Include('/own', { app: own }), Include('/heir', { app: new ChildApp({ routes: [Page] }) })];
    const client = await serve({ views, routes });
    expect([(await client.get('/own')).text, (await client.get('/heir')).text]).toEqual(['own', '[]']);
  });

  it.each(['../secret', 'tasks/../../secret.eta', join(base, 'secret'), 'link', 'notes.txt', 'text\0', 'absent'])(
    'refuses the template or partial %j',
    async (name) => {
      const client = await serve({ views, routes: [Pages] });
      const query = { name };
      for (const answer of [await client.post('/view', { query }), await client.get('/partial', { query })])
        expect([answer.status, answer.json()]).toEqual([500, { detail: 'Internal Server Error' }]);
      expect(client.logged(LEVEL.error)).toMatchObject([
        { err: { code: 'FW_BAD_VIEW' } },
        { err: { code: 'FW_BAD_VIEW' } },
      ]);
    },
  );

  it('says so when a handler returns what is no object', async () => {
    const client = await serve({ views, routes: [Pages] });
    expect((await client.get('/string')).status).toBe(500);
    expect(client.logged(LEVEL.error)[0]!.err!.message).toContain("an object with the values for 'text'");
  });

  it('names the line that failed in debug mode, where an HttpException still answers as itself', async () => {
    const client = await serve({ views, routes: [Pages], debug: true });
    expect((await client.get('/partial?name=fails')).text).toContain('fails.eta:2');
    expect((await client.get('/partial?name=calls')).json()).toEqual({ detail: 'No such task.' });
  });

  it.each([
    [false, 'old'],
    [true, 'new'],
  ])('with debug %s, shows the %s text of an edited template', async (debug, expected) => {
    const folder = folderWith({ 'page.eta': 'old' });
    const exceptionHandlers = [[404, () => new ViewResponse('page')]] as const;
    const client = await serve({ views: { root: folder }, exceptionHandlers, debug });
    await client.get('/');
    writeFileSync(join(folder, 'page.eta'), 'new');
    expect((await client.get('/')).text).toBe(expected);
  });

  it("caches a page, and never shows one caller's name to another", async () => {
    const identify = (ctx: Context) => {
      const name = ctx.request.headers['x-name'] as string | undefined;
      if (name) ctx.user = { id: name, displayName: name, isAuthenticated: true };
    };
    const client = await serve({ views, routes: [Pages], middleware: [identify] });
    await client.get('/cached/plain');
    expect((await client.get('/cached/plain')).headers['x-cache']).toBe('HIT');
    for (const name of ['Ada', '', 'Bo', 'Ada', ''])
      expect((await client.get('/cached/who', { headers: { 'x-name': name } })).text).toContain(`(${name})`);
  });
});

describe('views at start', () => {
  function routesWith(decorator: MethodDecorator) {
    @Controller()
    class Page {
      @Post()
      @decorator
      show() {}
    }
    return [Page];
  }

  it.each([
    ['no views option', Render('text'), undefined, 'FW_BAD_VIEW', /Page\.show .* no views option/],
    ['a missing template', Render('absent'), views, 'FW_BAD_VIEW', /Page\.show .* no file .*absent\.eta/],
    ['a missing form', RenderErrors('absent'), views, 'FW_BAD_VIEW', /no file .*absent\.eta/],
    ['a template outside the root', Render('../secret'), views, 'FW_BAD_VIEW', /is outside/],
    ['a malformed template', Render('malformed'), views, 'FW_BAD_VIEW', /malformed\.eta .* does not compile/],
    ['a missing root', Render('text'), { root: join(base, 'absent') }, 'FW_BAD_OPTION', /is no folder/],
    ['an empty root', Render('text'), { root: '' }, 'FW_BAD_OPTION', /views\.root is ""/],
    ['a misspelt option', Render('text'), { root, rot: 1 }, 'FW_BAD_OPTION', /no option 'rot'/],
  ])('refuses %s', async (_, decorator, given, code, message) => {
    const error = await startError({ views: given, routes: routesWith(decorator) });
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(message)]);
  });

  it('refuses a decorator on a class, and arguments of the wrong kind', () => {
    expect(() => (Render('text') as unknown as ClassDecorator)(Pages)).toThrow('@Render is on a class');
    expect(() => Render('')).toThrow('needs the name of a template');
    expect(() => RenderErrors('text', {} as never)).toThrow('must be a function');
    expect(() => new ViewResponse({} as never)).toThrow("a name such as 'tasks/list'");
  });
});
