import { type Built, type Managed, running, type Service } from './service';

/** Builds, starts and stops what lives as long as the app. */
export class Singletons {
  readonly #instances = new Set<Managed>();
  readonly #started: Managed[] = [];

  /** Dependencies first, so that the order of building is the order of starting. */
  async build(service: Service): Promise<Built> {
    if (service.built) return service.built;
    const values: unknown[] = [];
    for (const dependency of service.dependencies) values.push((await this.build(dependency)).value);
    const built = await service.make(values);
    if (!service.definition.isUnmanaged) this.#instances.add(built.value as Managed);
    if (service.definition.scope !== 'transient') service.built = built;
    return built;
  }

  async start(): Promise<void> {
    for (const instance of this.#instances) {
      if (typeof instance?.onStart === 'function') await instance.onStart();
      this.#started.push(instance);
      if (instance?.onStart ?? instance?.onStop) running.add(instance);
    }
  }

  /** What stops each started instance, last started first. */
  stops(): (() => unknown)[] {
    const stoppable = this.#started.splice(0).filter((instance) => typeof instance?.onStop === 'function');
    return stoppable.reverse().map((instance) => () => instance!.onStop!());
  }
}
