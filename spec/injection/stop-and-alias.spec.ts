import { Controller, Get, Include, Inject, Injectable, type Provider } from 'flintwork';
import { onBothEngines, serveApp, startError } from '../support/serve';
import { eventually } from '../support/waiting';

let events: string[];
beforeEach(() => (events = []));

async function onStop(value: string) {
  await new Promise(setImmediate);
  events.push(value);
}

@Injectable()
class Store {
  constructor(@Inject('pool') readonly pool: string) {}
  onStop() {
    events.push('store');
  }
}

const address = { provide: 'address', useValue: 'address', onStop };
const pool = { provide: 'pool', useFactory: async (_address) => 'pool', inject: ['address'], onStop };
const alias = { provide: 'alias', useExisting: Store };

it("stops a provider's value once, in the order of services", async () => {
  const mailer = { provide: 'mailer', useFactory: () => 'mailer', inject: ['alias'], onStop };
  const routes = [Include('/again', { routes: [], providers: [address] })];
  const client = await serveApp({ providers: [mailer, address, alias, pool], routes });
  expect(client.app.resolve('alias')).toBe(client.app.resolve(Store));
  expect(events).toEqual([]);
  await client.close();
  expect(events).toEqual(['mailer', 'store', 'pool', 'address']);
});

it('stops what was made before the start failed', async () => {
  const failing = { provide: 'failing', useFactory: () => Promise.reject(new Error('down')), inject: [Store], onStop };
  await expect(serveApp({ providers: [address, pool, failing] })).rejects.toThrow('down');
  expect(events).toEqual(['pool', 'address']);
});

it("gives an alias a test's override", async () => {
  const client = await serveApp({ providers: [alias] }, { providers: [{ provide: Store, useValue: 'fake' }] });
  expect(client.app.resolve('alias')).toBe('fake');
});

onBothEngines('a provider for one request', (serve) => {
  it('is shared with its alias, and stopped after it', async () => {
    @Controller()
    class Pages {
      @Get() show(@Inject('lease') lease: string, @Inject('same') same: string) {
        return [lease, same];
      }
    }
    let count = 0;
    const providers: Provider[] = [
      { provide: 'lease', useFactory: () => `lease ${++count}`, scope: 'request', onStop },
      { provide: 'same', useExisting: 'lease' },
    ];
    const client = await serve({ routes: [Pages], providers });
    for (const lease of ['lease 1', 'lease 2']) expect((await client.get('/')).json()).toEqual([lease, lease]);
    await eventually(() => expect(events).toEqual(['lease 1', 'lease 2']));
  });
});

it.each<[string, object]>([
  ['onStop that is no function', { useValue: 1, onStop: 'close' }],
  ['only with useValue or useFactory', { useClass: Store, onStop }],
  ['useExisting that is no token', { useExisting: undefined }],
  ["has no option 'scope'", { useExisting: Store, scope: 'request' }],
  ["Nothing provides 'b' for useExisting of 'a'", { useExisting: 'b' }],
  ['depends on itself', { useExisting: 'a' }],
])('refuses a provider with: %s', async (problem, form) => {
  expect((await startError({ providers: [{ provide: 'a', ...form } as Provider] })).message).toContain(problem);
});
