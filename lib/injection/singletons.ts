import type { ProviderDefinition } from './definition';
import { type Built, type Managed, running, type Service } from './service';

/** One thing to stop: a value by its provider's `onStop`, or else by its own. */
interface Held {
  readonly value: Managed;
  readonly onStop?: ProviderDefinition['onStop'];
}

/** Builds, starts and stops what lives as long as the app. */
export class Singletons {
  readonly #instances = new Set<Managed>();
  readonly #started = new Set<Managed>();
  readonly #held: Held[] = [];

  /** Dependencies first, so that the order of building is the order of starting. */
  async build(service: Service): Promise<Built> {
    if (service.built) return service.built;
    const values: unknown[] = [];
    for (const dependency of service.dependencies) values.push((await this.build(dependency)).value);
    const built = await service.make(values);
    if (!service.definition.isUnmanaged) this.#hold(built.value as Managed, service.definition);
    if (service.definition.scope !== 'transient') service.built = built;
    return built;
  }

  async start(): Promise<void> {
    for (const instance of this.#instances) {
      if (typeof instance?.onStart === 'function') await instance.onStart();
      this.#started.add(instance);
      if (instance?.onStart ?? instance?.onStop) running.add(instance);
    }
  }

  /** What stops each value, last built first. A factory opens what it makes, so its `onStop` is due even if the start failed. */
  stops(): (() => unknown)[] {
    const lastFirst = this.#held.splice(0).reverse();
    return lastFirst.flatMap(({ value, onStop }) => {
      if (onStop) return () => onStop(value);
      return this.#started.has(value) && typeof value?.onStop === 'function' ? () => value.onStop!() : [];
    });
  }

  /** Several levels may list one provider, and several providers may give one value. */
  #hold(value: Managed, { onStop }: ProviderDefinition): void {
    if (onStop && !this.#held.some((each) => each.value === value && each.onStop === onStop))
      this.#held.push({ value, onStop });
    if (!this.#instances.has(value)) this.#held.push({ value });
    this.#instances.add(value);
  }
}
