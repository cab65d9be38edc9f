import type { Service } from '../injection/service';
import type { Level } from '../routing/level';
import { leftoversInProviders, leftoversOnClass } from '../routing/nestjs-leftovers';
import type { RouteTable } from '../routing/route-table';
import { refuseStrayGuards } from '../routing/stray-guards';
import type { AbstractClass, Logger } from '../support';
import type { BaseApp } from './base-app';

/** Finds what an app's classes declare that nothing would act on. A guard stops the start, and the rest are warnings. */
export class ClassChecks {
  readonly #controllers: ReadonlySet<AbstractClass>;
  readonly #checked = new WeakSet<AbstractClass>();
  readonly #warnings = new Set<string>();
  #log: Logger | undefined;

  constructor({ controllers, handlers }: RouteTable) {
    this.#controllers = controllers;
    for (const type of controllers) this.#checkClass(type);
    for (const { info, level } of handlers) {
      if (info.kind === 'websocket' && level.options.interceptors?.length)
        this.#warn(
          `${level.label} has interceptors, which do not run for a WebSocket. Use middleware or a permission.`,
        );
    }
  }

  checkLevel({ options, label, app }: Level): void {
    for (const warning of leftoversInProviders(options.providers ?? [], label)) this.#warn(warning);
    for (const type of (app as BaseApp | undefined)?.options.webhooks ?? []) this.#checkClass(type);
  }

  checkService(service: Service): void {
    if (service.definition.type) this.#checkClass(service.definition.type);
    // The class of a value, or of what a factory makes, is known only once it is there.
    else service.onBuilt.push((value) => this.#checkClass(value?.constructor));
  }

  /** Logs the warnings so far, and any later one as it is found. An app that is only inspected logs none. */
  reportTo(log: Logger): void {
    this.#log = log;
    for (const warning of this.#warnings) log.warn(warning);
  }

  #checkClass(given: unknown): void {
    const type = given as AbstractClass;
    if (typeof given !== 'function' || !type.prototype || this.#checked.has(type)) return;
    refuseStrayGuards(type, this.#controllers);
    for (const warning of leftoversOnClass(type)) this.#warn(warning);
    this.#checked.add(type);
  }

  #warn(warning: string): void {
    if (!this.#warnings.has(warning)) this.#log?.warn(warning);
    this.#warnings.add(warning);
  }
}
