import { SetMetadata } from '@nestjs/common';
import { ChildApp, Context, Controller, Cron, Get, Include, Injectable } from 'flintwork';
import { container } from 'tsyringe';
import { LEVEL, makeApp, serveApp, startError } from '../support/serve';
import { deferred, eventually } from '../support/waiting';

const EVERY_SECOND = '* * * * * *';

function counting(pattern = EVERY_SECOND, options = {}) {
  @Injectable()
  class Jobs {
    runs = 0;

    @Cron(pattern, options)
    run() {
      this.runs++;
    }
  }
  return Jobs;
}

test('a failure is logged, runs never overlap, and closing waits for the one that is running', async () => {
  const events: string[] = [];
  const finish = deferred();
  class Jobs {
    @Cron(EVERY_SECOND)
    @Cron('*/1 * * * * *')
    async run() {
      if (events.push('run') === 1) throw new Error('no disk');
      await finish.promise;
      events.push('done');
    }

    onStop() {
      events.push('stopped');
    }
  }
  const client = await serveApp({ providers: [Jobs] });
  await eventually(() => client.logged(LEVEL.warn).length > 0);
  expect(client.logged(LEVEL.error)).toMatchObject([{ msg: 'The job Jobs.run failed', err: { message: 'no disk' } }]);
  expect(client.logged(LEVEL.warn)[0].msg).toBe('The job Jobs.run skips a tick, because its last run has not ended');

  const closed = client.close();
  await eventually(() => expect(client.get('/')).rejects.toThrow());
  finish.resolve();
  await closed;
  expect(events).toEqual(['run', 'run', 'done', 'stopped']);
});

test('closing gives up on a run at closeTimeoutMs', async () => {
  const began = deferred();
  class Jobs {
    @Cron(EVERY_SECOND)
    run() {
      began.resolve();
      return new Promise(() => {});
    }
  }
  const client = await serveApp({ providers: [Jobs], limits: { closeTimeoutMs: 20 } });
  await began.promise;
  await client.close();
  expect(client.logged(LEVEL.warn).at(-1).msg).toContain('jobs were still running at closeTimeoutMs');
});

test('jobs are found on every kind of singleton, and run only where the scheduler is on', async () => {
  const Jobs = counting();
  class Heir extends Jobs {}
  const [value, made, off, closed] = [new Jobs(), new Jobs(), new Jobs(), new Jobs()];
  await (await serveApp({ providers: [{ provide: 'closed', useValue: closed }] })).close();
  const runsAtClose = closed.runs;
  const child = new ChildApp({ scheduler: false, providers: [{ provide: 'off', useValue: off }] });
  const { app } = await serveApp({
    routes: [Include('/child', { app: child })],
    providers: [
      Heir,
      { provide: 'value', useValue: value },
      { provide: 'made', useFactory: async () => made },
      { provide: 'alias', useFactory: (heir: Heir) => heir, inject: [Heir] },
    ],
  });
  const heir = app.resolve(Heir);
  await eventually(() => heir.runs >= 2);
  expect([value.runs, made.runs, off.runs, closed.runs]).toEqual([heir.runs, heir.runs, 0, runsAtClose]);
});

test('jobs start with listen, and not with init', async () => {
  const Jobs = counting();
  const [script, server] = [makeApp({ providers: [Jobs] }), makeApp({ providers: [Jobs] })];
  await Promise.all([script.init(), server.init()]);
  await server.listen({ port: 0, signals: false });
  await eventually(() => server.resolve(Jobs).runs > 0);
  expect(script.resolve(Jobs).runs).toBe(0);
});

test("a container's singleton has its jobs", async () => {
  const Jobs = counting();
  const own = container.createChildContainer().registerSingleton(Jobs);
  await serveApp({ container: own, providers: [Jobs] });
  await eventually(() => expect(own.resolve(Jobs).runs).toBeGreaterThan(0));
});

test("NestJS's @Cron on a moved class is warned of", async () => {
  class Moved {
    @SetMetadata('SCHEDULE_CRON_OPTIONS', { cronTime: EVERY_SECOND })
    run() {}
  }
  const client = await serveApp({ providers: [Moved] });
  expect(client.logged(LEVEL.warn)[0].msg).toContain("Moved.run has NestJS's @Cron, which does nothing here.");
});

test('a class that the app does not provide is warned of', async () => {
  class Forgotten {
    @Cron(EVERY_SECOND)
    run() {}
  }
  const app = makeApp({});
  await app.listen({ port: 0, signals: false });
  expect(app.logged(LEVEL.warn).map(({ msg }) => msg)).toContain(
    `${Forgotten.name} has @Cron, but is no service of this app, so it will not run. List it in providers.`,
  );
});

describe('a job that could never run stops the start', () => {
  test.each([
    ['every day', {}, 'CronPattern'],
    ['61 * * * *', {}, '61'],
    ['0 0 31 2 *', {}, 'No date fits it.'],
    ['2099-01-01T00:00:00', {}, 'Give a pattern'],
    [null, {}, 'Give a pattern'],
    ['0 0 * * *', { timeZone: 'Europe/Berln' }, "'Europe/Berln' is no time zone"],
    ['0 0 * * *', { timezone: 'UTC' }, "no option 'timezone'"],
  ])('%s with %j', async (pattern, options, message) => {
    const error = await startError(() => ({ providers: [counting(pattern, options)] }));
    expect([error.code, error.message]).toEqual(['FW_BAD_OPTION', expect.stringContaining(message)]);
  });

  test.each([
    ['request', 'lives for one request'],
    ['transient', 'is transient'],
  ] as const)('on a class with the scope %s', async (scope, reason) => {
    const error = await startError({ providers: [{ provide: 'jobs', useClass: counting(), scope }] });
    expect(error.message).toContain(`Jobs.run has @Cron, which would never run, since Jobs ${reason}.`);
  });

  test('on a controller that is built for each request', async () => {
    @Controller()
    class Pages {
      constructor(readonly ctx: Context) {}
      @Get() home() {}
      @Cron(EVERY_SECOND) run() {}
    }
    expect((await startError({ routes: [Pages] })).code).toBe('FW_BAD_DECORATOR');
  });

  test('on a static method', () => {
    const declare = () => {
      class Jobs {
        @Cron(EVERY_SECOND) static run() {}
      }
      return Jobs;
    };
    expect(declare).toThrow('Put it on a method that is not static.');
  });
});

test.each([{ redis: 'localhost' }, { redis: {} }, { url: 'redis://host' }, true])(
  'scheduler: %j is refused',
  async (scheduler) => {
    expect((await startError({ scheduler: scheduler as never })).code).toBe('FW_BAD_OPTION');
  },
);
