import { request } from 'node:http';
import {
  type Context,
  Controller,
  Ctx,
  Delete,
  Get,
  Head,
  Options,
  Param,
  Patch,
  Post,
  Put,
  Route,
  Trace,
  UsePermissions,
} from 'flintwork';
import { onBothEngines } from '../support/serve';

@Controller('/tasks')
class Tasks {
  @Get() list() {
    return ['all'];
  }
  @Post() create() {
    return { id: 1 };
  }
  @Get('/new') form() {
    return 'form';
  }
  @Get('/:id') show(@Param('id') id: string) {
    return { id };
  }
  @Put('/:id') replace() {
    return 'put';
  }
  @Patch('/:id', { status: 202 }) change() {
    return 'patch';
  }
  @Delete('/:id') remove() {}
  @Get('/:id/notes') notes() {
    return [];
  }
}

function send(port: number, method: string, path: string) {
  return new Promise((resolve, reject) => {
    request({ port, host: '127.0.0.1', method, path }, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

onBothEngines('routes', (serve) => {
  it('gives each method its handler and default status', async () => {
    const client = await serve({ routes: [Tasks] });
    const answers = [];
    for (const [method, path] of [
      ['GET', '/tasks'],
      ['POST', '/tasks'],
      ['PUT', '/tasks/1'],
      ['PATCH', '/tasks/1'],
      ['DELETE', '/tasks/1'],
    ]) {
      const { status, text } = await client.request(method, path);
      answers.push([status, text]);
    }
    expect(answers).toEqual([
      [200, '["all"]'],
      [201, '{"id":1}'],
      [200, 'put'],
      [202, 'patch'],
      [204, ''],
    ]);
  });

  it('prefers a fixed segment, ignores a trailing slash and decodes variables', async () => {
    const client = await serve({ routes: [Tasks] });
    expect((await client.get('/tasks/new')).text).toBe('form');
    expect((await client.get('/tasks/')).json()).toEqual(['all']);
    expect((await client.get('/tasks/a%2Fb%20%C3%A9/')).json()).toEqual({ id: 'a/b é' });
    expect((await client.get(`/tasks/${'x'.repeat(500)}`)).json()).toEqual({ id: 'x'.repeat(500) });
  });

  it.each(['/nowhere', '/tasks//notes', '/tasks//', '/tasks/1/2'])('answers 404 for %s', async (path) => {
    const response = await (await serve({ routes: [Tasks] })).get(path);
    expect([response.status, response.json()]).toEqual([404, { detail: 'Not Found' }]);
  });

  it('answers 404, not 400, to an unknown path with a broken body', async () => {
    const client = await serve({ routes: [Tasks] });
    expect((await client.post('/nowhere', { body: '{', headers: { 'content-type': 'application/json' } })).status).toBe(
      404,
    );
  });

  it('answers 400 to a malformed escape', async () => {
    const response = await (await serve({ routes: [Tasks] })).get('/tasks/%E0%A4%A');
    expect([response.status, response.json()]).toEqual([400, { detail: 'The path has a malformed percent-escape.' }]);
  });

  it('answers 405 and OPTIONS with Allow', async () => {
    const client = await serve({ routes: [Tasks] });
    const wrong = await client.post('/tasks/1');
    expect([wrong.status, wrong.headers.allow]).toEqual([405, 'GET, HEAD, PUT, PATCH, DELETE, OPTIONS']);
    const options = await client.options('/tasks');
    expect([options.status, options.headers.allow]).toEqual([204, 'GET, HEAD, POST, OPTIONS']);
    expect((await client.options('/nowhere')).status).toBe(404);
    expect(await send(client.port, 'PROPFIND', '/tasks')).toBe(405);
    expect(await send(client.port, 'OPTIONS', '*')).toBe(204);
  });

  it("answers HEAD with GET's headers", async () => {
    const response = await (await serve({ routes: [Tasks] })).head('/tasks');
    expect([response.status, response.headers['content-length'], response.text]).toEqual([200, '7', '']);
  });

  it('lets HEAD, OPTIONS and TRACE be declared, and one handler take several routes', async () => {
    @Controller()
    class Declared {
      @Get('/a') get() {
        return 'get';
      }
      @Head('/a', { status: 202 }) head() {}
      @Options('/a') options() {
        return 'options';
      }
      @Trace('/a', { status: 203 }) trace() {}
      @Route(['GET', 'POST'], '/b') @Put('/c') many(@Ctx() ctx: Context) {
        return ctx.request.method;
      }
    }
    const client = await serve({ routes: [Declared] });
    expect((await client.head('/a')).status).toBe(202);
    expect((await client.options('/a')).text).toBe('options');
    expect(await send(client.port, 'TRACE', '/a')).toBe(203);
    const many = [await client.get('/b'), await client.post('/b'), await client.put('/c')];
    expect(many.map(({ status, text }) => `${status} ${text}`)).toEqual(['200 GET', '201 POST', '200 PUT']);
  });

  it('gives a final *rest the remainder, even an empty one', async () => {
    @Controller('/files')
    class Files {
      @Get('/*rest') read(@Param('rest') rest: string) {
        return { rest };
      }
      @Post('/all:zip') zip() {
        return 'zip';
      }
      @Get('/größe') size() {
        return 'size';
      }
    }
    const client = await serve({ routes: [Files] });
    expect((await client.get('/files/a/b%20c.txt')).json()).toEqual({ rest: 'a/b c.txt' });
    expect((await client.get('/files')).json()).toEqual({ rest: '' });
    expect((await client.post('/files/all:zip')).text).toBe('zip');
    expect((await client.post('/files/allx')).status).toBe(405);
    expect((await client.get('/files/größe')).text).toBe('size');
  });

  it("inherits a base class's routes and guards, and calls overrides", async () => {
    @UsePermissions((ctx) => ctx.request.headers.key === 'yes')
    class Base {
      @Get('/:id') show(@Param('id') id: number) {
        return `base ${id}`;
      }
    }
    @Controller('/derived')
    class Derived extends Base {
      override show(id: number) {
        return `derived ${id + 1}`;
      }
    }
    const client = await serve({ routes: [Derived] });
    expect((await client.get('/derived/1')).status).toBe(403);
    expect((await client.get('/derived/1', { headers: { key: 'yes' } })).text).toBe('derived 2');
  });
});
