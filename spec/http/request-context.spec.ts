import { Body, Controller, g, HttpResponse, Post, requestContext } from 'flintwork';
import { LEVEL } from '../support/serve';
import { onEachWay } from '../support/ways';
import { eventually, sleep } from '../support/waiting';

const inBackground = [];

@Controller()
class Ambient {
  @Post('/:name')
  async post(@Body({ unchecked: true }) delay: number) {
    await sleep(delay);
    g.later = true;
    const seen = { state: { ...g }, path: requestContext.path, body: await requestContext.json() };
    return new HttpResponse(seen, { background: () => inBackground.push(g.name) });
  }
}

const remember = {
  before: (ctx) => void (ctx.state.name = ctx.request.params.name),
  after: (_ctx, response) => void response.setHeader('x-name', String(g.name)),
};

onEachWay('g and requestContext', (serve) => {
  it("are each request's own, across awaits", async () => {
    const client = await serve({ routes: [Ambient], requestContext: true, middleware: [remember] });
    const names = ['a', 'b', 'c'];
    const responses = await Promise.all(names.map((name, index) => client.post(`/${name}`, { json: 15 - index * 5 })));
    expect(responses.map((response) => [response.json(), response.headers['x-name']])).toEqual(
      names.map((name, index) => [{ state: { name, later: true }, path: `/${name}`, body: 15 - index * 5 }, name]),
    );
    await eventually(() => expect(inBackground.toSorted()).toEqual(names));
    inBackground.length = 0;
  });

  it('name the option when it is off', async () => {
    const client = await serve({ routes: [Ambient] });
    expect((await client.post('/a', { json: 0 })).status).toBe(500);
    expect(client.logged(LEVEL.error)[0].err.message).toContain('requestContext: true');
    expect(() => requestContext.path).toThrow('`requestContext` works only during a request');
  });
});
