import { Body, ChildApp, type Context, Controller, Ctx, Get, HttpResponse, Include, Injectable, Post } from 'flintwork';
import { serveApp } from '../support/serve';

describe('the test client', () => {
  it('replaces a provider at every level, and never builds the real one', async () => {
    @Injectable()
    class Mailer {
      name = 'real';
      constructor() {
        throw new Error('built');
      }
    }
    class FakeMailer {
      name = 'fake';
    }
    @Controller()
    class Uses {
      constructor(readonly mailer: Mailer) {}
      @Get() get() {
        return this.mailer.name;
      }
    }
    const routes = [Uses, Include('/child', { app: new ChildApp({ routes: [Uses], providers: [Mailer] }) })];
    const client = await serveApp({ routes }, { providers: [{ provide: Mailer, useClass: FakeMailer }] });
    expect([(await client.get('/')).text, (await client.get('/child')).text]).toEqual(['fake', 'fake']);
  });

  it('sends queries, forms and headers, keeps cookies, and follows no redirect', async () => {
    @Controller()
    class Site {
      @Post('/in') in(@Body({ unchecked: true }) form: { name: string }) {
        return new HttpResponse('', { status: 303, headers: { location: '/me' } }).setCookie('name', form.name);
      }
      @Post('/out') out(@Ctx() ctx: Context) {
        ctx.deleteCookie('name');
      }
      @Get('/me') me(@Ctx() { request }: Context) {
        return [request.cookies.name, request.query, request.headers['x-all']];
      }
    }
    const client = await serveApp({ routes: [Site] }, { headers: { 'x-all': '1' } });
    expect((await client.post('/in', { form: { name: 'a; b' } })).status).toBe(303);
    expect((await client.get('/me?a=1', { query: { b: [2, 3] } })).json()).toEqual([
      'a; b',
      { a: '1', b: ['2', '3'] },
      '1',
    ]);
    const out = await client.post('/out');
    expect(client.cookies.size).toBe(0);
    expect(() => out.json()).toThrow('The 204 response is not JSON');
  });
});
