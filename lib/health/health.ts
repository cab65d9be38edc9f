import { setTimeout as sleep } from 'node:timers/promises';
import type { BaseApp } from '../app/base-app';
import type { Extension } from '../app/options';
import { badOption } from '../errors';
import type { Provider } from '../injection/provider';
import { Include, type RouteEntry } from '../routing/include';
import {
  type AbstractClass,
  checkFunction,
  checkNotNegative,
  checkOptionNames,
  checkPositive,
  isClass,
  isRecord,
} from '../support';
import { CheckRunner, type HealthCheck } from './check';
import { CHECKS, HealthController } from './routes';

/** Where `Health` answers, and what the app's readiness depends on. */
export interface HealthOptions {
  /** The routes are `live` and `ready` under it. `/health` by default. */
  path?: string;
  /** What readiness depends on, by name: a function, or the class of a singleton that has `check()`. */
  checks?: Readonly<Record<string, (() => unknown) | AbstractClass<HealthCheck>>>;
  /** A check that takes longer has failed. 2000 by default. */
  timeoutMs?: number;
  /** How long a closing app goes on serving while its readiness fails. 0 by default. */
  closeDelayMs?: number;
}

function checksProvider(checks: NonNullable<HealthOptions['checks']>, timeoutMs: number): Provider {
  const classes = Object.values<unknown>(checks).filter(isClass);
  const useFactory = (...services: HealthCheck[]): CheckRunner[] =>
    Object.entries(checks).map(([name, given]) => {
      if (!isClass(given)) return new CheckRunner(name, given as () => unknown, timeoutMs);
      const service = services[classes.indexOf(given)]!;
      if (typeof service?.check !== 'function') throw badOption(`Health: ${given.name} has no method check().`);
      return new CheckRunner(name, () => service.check(), timeoutMs);
    });
  return { provide: CHECKS, inject: classes, useFactory };
}

/**
 * Adds `GET /health/live` and `GET /health/ready`.
 *
 * @example
 * new App({ extensions: [new Health({ checks: { database: Database } })] });
 */
export class Health implements Extension {
  readonly #routes: RouteEntry;
  readonly #closeDelayMs: number;

  constructor(options: HealthOptions = {}) {
    checkOptionNames('Health', options, ['path', 'checks', 'timeoutMs', 'closeDelayMs']);
    const { path = '/health', checks = {}, timeoutMs = 2000, closeDelayMs = 0 } = options;
    if (typeof path !== 'string') throw badOption("Health: path must be a path, such as '/health'.");
    if (!isRecord(checks)) throw badOption('Health: checks must be an object, such as { database: Database }.');
    for (const [name, check] of Object.entries(checks)) checkFunction('Health', `checks.${name}`, check);
    checkPositive('Health', 'timeoutMs', timeoutMs);
    checkNotNegative('Health', 'closeDelayMs', closeDelayMs, { finite: true });
    const providers = [checksProvider(checks, timeoutMs)];
    this.#routes = Include(path, { name: 'health', routes: [HealthController], providers });
    this.#closeDelayMs = closeDelayMs;
  }

  /** Adds the two routes. The app calls it for each of its `extensions`. */
  extend(app: BaseApp): void {
    app.addRoute(this.#routes);
    if (this.#closeDelayMs === 0) return;
    let isListening = false;
    app.hook('afterServerStart', () => {
      isListening = true;
    });
    app.hook('beforeServerStop', async () => {
      if (isListening) await sleep(this.#closeDelayMs);
      isListening = false;
    });
  }
}
