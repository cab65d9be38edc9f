import { App, type AppOptions, ImproperlyConfigured } from 'flintwork';
import { createTestClient, type TestClientOptions } from 'flintwork/testing';
import { ENGINES } from './engines';

export interface LogLine {
  level: number;
  msg: string;
  err?: { message: string };
}

export const LEVEL = { info: 30, warn: 40, error: 50 };

const running: App[] = [];

afterEach(async () => {
  await Promise.all(running.splice(0).map((app) => app.close()));
});

/** An app that is closed after the test, and whose log lines are kept in `logs`. */
export function makeApp(options: AppOptions) {
  const logs: LogLine[] = [];
  const stream = { write: (line: string) => void logs.push(JSON.parse(line)) };
  const app = new App({ logger: { stream }, ...options });
  running.push(app);
  return Object.assign(app, { logs, logged: (level: number) => logs.filter((line) => line.level === level) });
}

export async function serveApp(options: AppOptions, clientOptions?: TestClientOptions) {
  const app = makeApp(options);
  return Object.assign(await createTestClient(app, clientOptions), { logs: app.logs, logged: app.logged });
}

export type Serve = typeof serveApp;

/** Declares the same tests for each engine. */
export function onBothEngines(title: string, tests: (serve: Serve, engine: (typeof ENGINES)[number]) => void) {
  describe.each(ENGINES)(`${title} (%s engine)`, (engine) => {
    tests((options, clientOptions) => serveApp({ engine, ...options }, clientOptions), engine);
  });
}

/** The error that stops an app's start. A function is for options that throw as they are written. */
export async function startError(options: AppOptions | (() => AppOptions)): Promise<ImproperlyConfigured> {
  const start = async () => serveApp(typeof options === 'function' ? options() : options);
  const error = await start().then(
    () => new Error('The app started.'),
    (thrown) => thrown,
  );
  if (!(error instanceof ImproperlyConfigured)) throw error;
  return error;
}
