import { blaming } from '../errors';
import type { Service } from '../injection/service';
import { unknownGroups } from '../input/unknown-groups';
import { refuseExclusionsInOtherCopy } from '../output/transformer-copies';
import { ownAppOption } from '../pipeline/app-options';
import type { Feature, FeatureHost, PlannedRoute } from '../pipeline/feature';
import { checkPublicRoute } from '../pipeline/public-routes';
import { untypedFieldWarnings } from '../pipeline/returns';
import type { Interceptor } from '../routing/contracts';
import type { Level } from '../routing/level';
import { leftoversInProviders, leftoversOnClass } from '../routing/nestjs-leftovers';
import { refuseStrayPublic } from '../routing/public';
import { refuseHalfListedGuards, refuseStrayGuards } from '../routing/stray-guards';
import type { AbstractClass, Logger } from '../support';
import { refuseLeftoversOnRoute } from './nestjs-routes';
import { checkLeftoversOnService, type FindService, type InjectionCheck } from './nestjs-services';
import { swaggerWarning } from './nestjs-swagger';

/** Finds what an app's classes declare that nothing would act on. What guards, hides or injects stops the start. */
export class ClassChecks implements Feature {
  readonly #checked = new WeakSet<AbstractClass>();
  readonly #warnings = new Set<string>();
  readonly #injectionChecks: InjectionCheck[] = [];
  #log: Logger | undefined;

  constructor(private readonly host: FeatureHost) {}

  plan(routes: readonly PlannedRoute[]): void {
    const { handlers, levels, listed } = this.host.table;
    refuseExclusionsInOtherCopy();
    refuseHalfListedGuards([...levels]);
    for (const type of [...listed.values()].flat()) this.#checkClass(type);
    for (const route of handlers) if (route.info.isPublic) checkPublicRoute(route, this.host.wiring);
    for (const route of handlers) {
      blaming(route.level.owner, () => refuseLeftoversOnRoute(route));
      for (const warning of untypedFieldWarnings(route)) this.#warn(warning);
    }
    const ofSwagger = swaggerWarning(handlers);
    if (ofSwagger) this.#warn(ofSwagger);
    for (const { inputs, level } of routes)
      for (const warning of inputs.flatMap((input) => unknownGroups(input, level.label))) this.#warn(warning);
    for (const level of levels) {
      for (const warning of leftoversInProviders(level.options.providers ?? [], level.label)) this.#warn(warning);
      for (const type of ownAppOption(level, 'webhooks') ?? []) this.#checkClass(type);
    }
  }

  planService(service: Service, appLevel: Level): void {
    const { type } = service.definition;
    if (!type) {
      // The class of a value, or of what a factory makes, is known only once it is there.
      service.onBuilt.push((value) => this.#checkClass(value?.constructor, service.definition));
      return;
    }
    this.#checkClass(type);
    const place = `NestJS's @Inject in ${type.name}`;
    const find: FindService = (token) => this.host.wiring.service({ token, optional: true, place }, appLevel);
    this.#injectionChecks.push(...checkLeftoversOnService(type, service, find));
  }

  /** Logs the warnings so far, and any later one as it is found. An app that is only inspected logs none. */
  start(): void {
    this.#log = this.host.log();
    for (const warning of this.#warnings) this.#log.warn(warning);
  }

  built(): void {
    for (const check of this.#injectionChecks) check();
  }

  /** An interceptor may have its methods as fields, which show only once it is built. */
  ready(): void {
    const { table, wiring } = this.host;
    for (const { level } of table.handlers.filter(({ info }) => info.kind === 'websocket')) {
      const own = wiring.components<Interceptor>('interceptors', [level]);
      if (own.every(({ sample }) => sample.interceptWebSocket)) continue;
      const cure = 'Use interceptWebSocket, middleware or a permission.';
      this.#warn(`${level.label} has interceptors, which do not run for a WebSocket. ${cure}`);
    }
  }

  #checkClass(given: unknown, madeBy?: Service['definition']): void {
    const type = given as AbstractClass;
    if (typeof given !== 'function' || !type.prototype || this.#checked.has(type)) return;
    blaming(type, () => refuseStrayGuards(type, this.host.table.controllers));
    blaming(type, () => refuseStrayPublic(type));
    for (const warning of leftoversOnClass(type, madeBy)) this.#warn(warning);
    this.#checked.add(type);
  }

  #warn(warning: string): void {
    if (!this.#warnings.has(warning)) this.#log?.warn(warning);
    this.#warnings.add(warning);
  }
}
