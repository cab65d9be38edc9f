import { isDeepStrictEqual } from 'node:util';
import { shapeOf } from '../input/dto/shape';
import type { InputModel } from '../input/model';
import { scalarOfType } from '../input/scalars';
import { isStandardSchema, type JsonSchema, jsonSchemaOf, type StandardSchema } from '../input/standard-schema';
import { type Class, isClass, isRecord } from '../support';
import { type Direction, fieldSchema, isRequired, type Nested } from './fields';
import { scalarSchema } from './keywords';

const PREFIX = '#/components/schemas/';

interface Component {
  readonly source: object;
  readonly direction: Direction;
  readonly wantedName: string;
  /** The one object that every reference to it is. It gets its target when the names are settled. */
  readonly reference: { $ref: string };
  schema: JsonSchema;
}

/** Points a schema's references to its own parts at where it will stand in the document. */
function rebased(value: unknown, base: string): unknown {
  if (Array.isArray(value)) return value.map((item) => rebased(item, base));
  if (!isRecord(value)) return value;
  const moved = (key: string, member: unknown): unknown =>
    key === '$ref' && typeof member === 'string' && member.startsWith('#')
      ? base + member.slice(1)
      : rebased(member, base);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, moved(key, member)]));
}

/** A document's `components.schemas`. */
export class Schemas implements Nested {
  readonly #all: Component[] = [];

  ofClass(type: Class, direction: Direction): JsonSchema {
    return this.named(type, direction, type.name, () => {
      const fields = shapeOf(type, direction).fields.filter(({ open }) => open);
      const required = fields.filter((field) => isRequired(field, direction)).map(({ name }) => name);
      const properties = Object.fromEntries(fields.map((field) => [field.name, fieldSchema(field, direction, this)]));
      return { type: 'object', properties, ...(required.length > 0 && { required }) };
    });
  }

  /** Open, for a schema whose library cannot give a JSON Schema. */
  ofStandard(standard: StandardSchema, direction: Direction): JsonSchema {
    const { $schema, $id, id, ...schema } = jsonSchemaOf(standard, direction === 'in' ? 'input' : 'output') ?? {};
    if (!JSON.stringify(schema).includes('"$ref":"#')) return schema;
    return this.named(standard, direction, String(schema.title ?? id ?? 'Schema'), () => schema);
  }

  ofInput(model: InputModel): JsonSchema {
    if (model.kind === 'list') return { type: 'array', items: this.ofInput(model.item) };
    if (model.kind === 'scalar') return scalarSchema(model.scalar);
    return model.kind === 'dto' ? this.ofClass(model.type, 'in') : this.ofStandard(model.schema, 'in');
  }

  /** For `returns` and `responses`. */
  ofOutput(model: unknown): JsonSchema {
    if (Array.isArray(model)) return { type: 'array', items: this.ofOutput(model[0]) };
    if (isStandardSchema(model)) return this.ofStandard(model, 'out');
    const scalar = scalarOfType(model);
    if (scalar) return scalarSchema(scalar);
    return isClass(model) && (model as unknown) !== Object ? this.ofClass(model, 'out') : {};
  }

  named(source: object, direction: Direction, wantedName: string, describe: () => JsonSchema): JsonSchema {
    const known = this.#all.find((each) => each.source === source && each.direction === direction);
    if (known) return known.reference;
    const component: Component = { source, direction, wantedName, reference: { $ref: '' }, schema: {} };
    // Listed before it is described, so that it can contain itself.
    this.#all.push(component);
    component.schema = describe();
    return component.reference;
  }

  /** Gives each component a name of its own, and completes every reference. */
  settle(): Record<string, JsonSchema> {
    const same = this.#sameAsInput();
    const names = new Map<Component, string>();
    for (const component of this.#all.filter((each) => !same.has(each))) {
      const hasInput = component.direction === 'out' && this.#inputOf(component) !== undefined;
      const base = (component.wantedName.replace(/[^\w.-]/g, '_') || 'Anonymous') + (hasInput ? 'Output' : '');
      const taken = new Set(names.values());
      let name = base;
      for (let count = 2; taken.has(name); count++) name = `${base}${count}`;
      names.set(component, name);
    }
    for (const component of this.#all) component.reference.$ref = PREFIX + names.get(same.get(component) ?? component);
    const place = ({ source, schema }: Component, name: string): unknown =>
      isStandardSchema(source) ? rebased(schema, PREFIX + name) : schema;
    return Object.fromEntries([...names].map(([component, name]) => [name, place(component, name) as JsonSchema]));
  }

  #inputOf({ source }: Component): Component | undefined {
    return this.#all.find((each) => each.source === source && each.direction === 'in');
  }

  /** The outputs that are just like their class's input, each with that input. A difference spreads to what contains it. */
  #sameAsInput(): Map<Component, Component> {
    const same = new Map<Component, Component>();
    for (const each of this.#all) {
      const input = this.#inputOf(each);
      if (input && each.direction === 'out') same.set(each, input);
    }
    for (let size = -1; size !== same.size;) {
      size = same.size;
      for (const each of this.#all) each.reference.$ref = String(this.#all.indexOf(same.get(each) ?? each));
      for (const [output, input] of same) if (!isDeepStrictEqual(output.schema, input.schema)) same.delete(output);
    }
    return same;
  }
}
