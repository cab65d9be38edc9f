import { Controller, Get, Include, Inject } from 'flintwork';
import { container } from 'tsyringe';
import { makeApp, onBothEngines, serveApp } from '../support/serve';

@Controller('/health')
class Health {
  @Get() show() {}
}

onBothEngines('a method that the route lacks', (serve) => {
  it.each([
    ['QUERY', {}],
    ['QUERY', { 'content-type': 'application/json' }],
    ['POST', { 'content-type': 'nonsense' }],
  ])('is 405 for %s with %j', async (method, headers) => {
    const client = await serve({ routes: [Health] });
    const refused = await fetch(`${client.url}/health`, { method, headers });
    expect([refused.status, refused.headers.get('allow')]).toEqual([405, 'GET, HEAD, OPTIONS']);
    expect((await fetch(`${client.url}/nothing`, { method, headers })).status).toBe(404);
  });
});

it('refuses a pattern without a namespace', () => {
  expect(() => Include('/a', { routes: [Health], pattern: 'urls' })).toThrow(
    "Include('/a') has pattern, but no namespace",
  );
});

it('asks for the path of an Include that has none', () => {
  expect(() => (Include as (options: object) => unknown)({ routes: [Health] })).toThrow('Include takes a path first');
});

it('says that a middleware returned null', async () => {
  const client = await serveApp({ routes: [Health], middleware: [{ before: () => null as never }] });
  expect((await client.get('/health')).status).toBe(500);
  expect(JSON.stringify(client.logs)).toContain('returned null.');
});

it("names the container option for a token that only tsyringe's global container has", async () => {
  const token = Symbol('mailer');
  container.register(token, { useValue: {} });
  @Controller()
  class Mail {
    constructor(@Inject(token) readonly mailer: object) {}
    @Get() show() {}
  }
  await expect(makeApp({ routes: [Mail] }).init()).rejects.toThrow(/global container has it.*the option container/);
});
