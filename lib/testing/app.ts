import type { App } from '../app/app';
import type { Provider } from '../injection/provider';
import { checkOptionNames } from '../support';

/** What `initTestApp` replaces in the app. */
export interface TestAppOptions {
  /** Each takes the place of its token's provider, at every level. */
  providers?: readonly Provider[];
}

/**
 * Starts an app's services with no port, as `app.init()` does, and gives the app.
 *
 * @example
 * await initTestApp(app, { providers: [{ provide: Mailer, useValue: fakeMailer }] });
 * await app.resolve(Invoices).sendReminders();
 * await app.close();
 */
export async function initTestApp<T extends App>(app: T, options: TestAppOptions = {}): Promise<T> {
  checkOptionNames('initTestApp', options, ['providers']);
  return app.startServices(options.providers ?? []);
}
