import { type Field, isDto, shapeOf } from '../input/dto/shape';
import type { InputModel } from '../input/model';
import type { StandardSchema } from '../input/standard-schema';
import { type Class, isRecord } from '../support';

type Members = Record<string, unknown>;

/** Gives a value as it would be after a trip through JSON. */
export type ToWire = (value: unknown) => unknown;

/** As in a request, a field counts only if it has a decorator. */
function fieldsOf(type: Class): Field[] {
  const checked = new Set(shapeOf(type).fields.map(({ property }) => property));
  return shapeOf(type, 'out').fields.filter((field) => field.transformer || checked.has(field.property));
}

/**
 * Cuts JSON data down to what a model declares. What has the wrong form is left as it is, for the check to refuse.
 *
 * The checker's own instance would not do: it has been through the DTO's transforms, which are the receiver's to run.
 */
export class DeclaredFields {
  readonly #toWire: ToWire;

  constructor(toWire: ToWire) {
    this.#toWire = toWire;
  }

  async of(model: InputModel, value: unknown): Promise<unknown> {
    if (model.kind === 'dto') return this.#object(model.type, value);
    if (model.kind === 'schema') return this.#output(model.schema, value);
    if (model.kind === 'scalar' || !Array.isArray(value)) return value;
    return Promise.all(value.map((item) => this.of(model.item, item)));
  }

  async #output(schema: StandardSchema, value: unknown): Promise<unknown> {
    const outcome = await schema['~standard'].validate(value);
    return outcome.issues ? value : this.#toWire(outcome.value);
  }

  async #object(type: Class, given: unknown): Promise<unknown> {
    if (!isRecord(given)) return given;
    const fields = fieldsOf(type);
    const kept: Members = {};
    for (const field of fields) {
      // Only an instance is renamed by `@Expose({ name })`; an object literal of the class's type is not.
      const isTaken = fields.some(({ name }) => name === field.property);
      const key = [field.name, ...(isTaken ? [] : [field.property])].find((name) => Object.hasOwn(given, name));
      const value = await this.#member(field, key === undefined ? this.#initial(type, field) : given[key], given);
      if (value !== undefined) kept[field.name] = value;
    }
    return kept;
  }

  /** From a new instance, since it may be the time or a fresh id. */
  #initial(type: Class, { initial, property }: Field): unknown {
    return initial === undefined ? undefined : this.#toWire((new type() as Members)[property]);
  }

  async #member(field: Field, value: unknown, parent: Members): Promise<unknown> {
    if (field.schema) return this.#output(field.schema, value);
    if (!field.dto && !field.dynamic) return value;
    if (Array.isArray(value)) return Promise.all(value.map((item) => this.#item(field, item, parent)));
    if (field.container !== 'map' || !isRecord(value)) return this.#item(field, value, parent);
    const entries = Object.entries(value).map(async ([key, item]) => [key, await this.#item(field, item, parent)]);
    return Object.fromEntries(await Promise.all(entries));
  }

  async #item(field: Field, value: unknown, parent: Members): Promise<unknown> {
    if (!isRecord(value)) return value;
    if (!field.dynamic) return this.#object(field.dto!, value);
    const { typeFunction, options } = field.transformer!.type!;
    if (!options?.discriminator) {
      const type: unknown = typeFunction?.({ newObject: parent, object: parent, property: field.property });
      return isDto(type) ? this.#object(type, value) : value;
    }
    const { property, subTypes } = options.discriminator;
    const type = subTypes.find(({ name }) => name === value[property])?.value;
    const members = isDto(type) ? ((await this.#object(type, value)) as Members) : value;
    return { [property]: value[property], ...members };
  }
}
