import { Cached, type Context, Controller, g, Get, Injectable, Param, requestContext } from 'flintwork';
import { Types } from 'mongoose';
import { Op } from 'sequelize';
import { LEVEL, onBothEngines } from '../support/serve';
import { sleep } from '../support/waiting';

@Injectable()
class Orders {
  runs = 0;
  @Cached() async count(_filter: unknown) {
    return ++this.runs;
  }
  @Cached() async make(kind: string) {
    const run = ++this.runs;
    return kind === 'symbol' ? { run, [Op.eq]: 1 } : Object.assign([run], { total: 1 });
  }
  @Cached() async state() {
    await sleep(5);
    return g.tenant;
  }
  @Cached() async request() {
    return requestContext.headers['x-tenant'];
  }
  @Cached() async nested() {
    return this.state();
  }
  @Cached() async plain() {
    return `run ${++this.runs}`;
  }
}

@Controller()
class Routes {
  constructor(readonly orders: Orders) {}
  @Get('/:member') async call(@Param('member') member: string) {
    const [result] = await Promise.all([this.orders[member](), sleep(1).then(() => g.tenant)]);
    return result;
  }
}

const secrets = new WeakMap<object, string>();
class Secretive {
  readonly kind = 'filter';
  constructor(owner: string) {
    secrets.set(this, owner);
  }
  get owner() {
    return secrets.get(this);
  }
}
const OWNER = Symbol('owner');
class Marked {
  readonly kind = 'filter';
  constructor(owner: string) {
    secrets.set(this, owner);
  }
  get [OWNER]() {
    return secrets.get(this);
  }
}
class Labelled extends Set<string> {
  readonly label = 'owners';
}

onBothEngines('What decides a @Cached result', (serve) => {
  async function start() {
    const middleware = [(ctx: Context) => void (ctx.state.tenant = ctx.request.headers['x-tenant'])];
    const client = await serve({ routes: [Routes], providers: [Orders], middleware, requestContext: true });
    const ask = async (member: string, tenant: string) =>
      (await client.get(`/${member}`, { headers: { 'x-tenant': tenant } })).text;
    const warnings = () => client.logged(LEVEL.warn).map(({ msg }) => msg);
    return { orders: client.app.resolve(Orders), ask, warnings };
  }

  it.each<[string, (owner: string) => unknown]>([
    ['a value under a symbol', (owner) => ({ owner: { [Op.eq]: owner } })],
    ['a symbol', (owner) => ({ owner: { [owner === 'a' ? Op.eq : Op.ne]: 1 } })],
    ['a symbol inside a Map', (owner) => new Map([[1, [{ [Op.in]: [owner] }]]])],
    ['a field that is not enumerable', (owner) => Object.defineProperty({}, 'owner', { value: owner })],
    ['an inherited field', (owner) => Object.assign(Object.create({ owner }), { limit: 1 })],
    ['a field of a list', (owner) => Object.assign([1], { owner })],
    ['a getter', (owner) => new Secretive(owner)],
    ["a getter under a class's own symbol", (owner) => new Marked(owner)],
    ["Mongoose's ObjectId", (owner) => new Types.ObjectId(owner.repeat(24))],
    ['a nested ObjectId', (owner) => ({ _id: new Types.ObjectId(owner.repeat(24)) })],
    ['the members of a subclass of Set', (owner) => new Labelled([owner])],
  ])('arguments that differ in %s are two calls', async (_, filter) => {
    const { orders } = await start();
    const runs = [];
    for (const owner of 'abab') runs.push(await orders.count(filter(owner)));
    expect(runs).toEqual([1, 2, 1, 2]);
  });

  it('a call whose arguments cannot be told apart is not cached', async () => {
    const { orders, warnings } = await start();
    expect([await orders.count({ [Symbol('eq')]: 1 }), await orders.count({ [Symbol('eq')]: 1 })]).toEqual([1, 2]);
    expect(warnings()).toEqual([expect.stringContaining('Orders.count is not cached, because its arguments hold')]);
  });

  it.each(['symbol', 'list'])('a result is not stored if a hit would lack a field of it (%s)', async (kind) => {
    const { orders, warnings } = await start();
    await orders.make(kind);
    await orders.make(kind);
    expect([orders.runs, warnings()]).toEqual([2, [expect.stringContaining('fields that a hit would lack')]]);
  });

  it.each([
    ['state', 'g'],
    ['request', 'requestContext'],
    ['nested', 'g'],
  ])('the result of %s(), which uses %s, is neither stored nor shared', async (member, used) => {
    const { ask, warnings } = await start();
    expect(await Promise.all([ask(member, 'a'), ask(member, 'b')])).toEqual(['a', 'b']);
    expect(await ask(member, 'c')).toBe('c');
    expect(
      warnings().filter((line) => line.includes(`${member} is not cached, because it uses ${used}.`)),
    ).toHaveLength(1);
  });

  it("its caller's use of g costs a method no hits", async () => {
    const { ask } = await start();
    expect([await ask('plain', 'a'), await ask('plain', 'b')]).toEqual(['run 1', 'run 1']);
  });
});
