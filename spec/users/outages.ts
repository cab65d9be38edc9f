import { Controller, Get } from 'flintwork';
import type { UserStore, UserStoreOptions } from 'flintwork/users';
import { LEVEL, serveApp } from '../support/serve';
import { startSilentProxy } from '../support/silent-proxy';
import { eventually } from '../support/waiting';
import { failureOf, makeUsers, person } from './support';

export const LIMITS = { timeoutMs: 1000, migrationTimeoutMs: 10_000 };
export const TIMED_OUT = /no answer within|timed out|timeout/i;

export interface RemoteDatabase {
  port: number;
  url: string;
  Store: new (url: string, options: UserStoreOptions) => UserStore;
  /** Text that is sent to the server when an index is built. */
  buildsIndex: string;
}

/** What a store must do when the way to its server goes silent. A call without a limit fails these by never ending. */
export function outageContract(createDatabase: () => Promise<RemoteDatabase>) {
  async function behindProxy() {
    const { port, url, Store, buildsIndex } = await createDatabase();
    const proxy = await startSilentProxy(port);
    const open = (limits = LIMITS) =>
      makeUsers({ store: new Store(proxy.reroute(url), limits), indexes: [{ fields: ['team'] }] });
    return { proxy, open, buildsIndex };
  }

  it('fails every call, more than the pool holds, and recovers though the old connections stay silent', async () => {
    const { proxy, open } = await behindProxy();
    const users = open();
    await eventually(() => users.onStart());
    const ada = await users.createUser(person('ada'));
    await Promise.all(Array.from({ length: 10 }, () => users.findById(ada.id)));
    proxy.silence();
    const calls: Promise<unknown>[] = Array.from({ length: 25 }, () => users.findById(ada.id));
    calls.push(users.createUser(person('grace')), users.update(ada, { bio: 'Lost' }), users.delete(ada));
    for (const error of await Promise.all(calls.map(failureOf))) expect(error.message).toMatch(TIMED_OUT);
    proxy.resume();
    await eventually(async () => expect(await users.find()).toEqual([ada]));
  });

  it('answers 500 and logs why, and then closes', async () => {
    const { proxy, open } = await behindProxy();
    const users = open();
    @Controller('/users')
    class Listing {
      @Get('')
      list() {
        return users.find();
      }
    }
    const client = await serveApp({ routes: [Listing] });
    await eventually(() => Promise.all([users.find(), users.find(), users.find()]));
    proxy.silence();
    expect((await client.get('/users')).status).toBe(500);
    expect(JSON.stringify(client.logged(LEVEL.error))).toMatch(TIMED_OUT);
    const underWay = failureOf(users.find());
    await users.close();
    expect((await underWay).message).toMatch(TIMED_OUT);
  });

  it('fails a start that is cut off while it builds an index, which does not hold up the next', async () => {
    const { proxy, open, buildsIndex } = await behindProxy();
    proxy.silenceAt(buildsIndex);
    const error = await failureOf(open({ ...LIMITS, migrationTimeoutMs: 1000 }).onStart());
    expect(error.message).toMatch(TIMED_OUT);
    proxy.resume();
    expect(await eventually(() => open().find())).toEqual([]);
  });
}
