import { isDeepStrictEqual } from 'node:util';
import { descriptionOf } from '../input/dto/description';
import { type Profile, USUAL_PROFILE } from '../input/dto/profile';
import { shapeOf } from '../input/dto/shape';
import { mapParts, REVIVE, targetOf } from '../input/json-schema';
import type { InputModel } from '../input/model';
import { scalarOfType } from '../input/scalars';
import { isStandardSchema, type JsonSchema, jsonSchemaOf, type StandardSchema } from '../input/standard-schema';
import { gainsFields } from '../pipeline/model-tree';
import { capitalized, type Class, isClass } from '../support';
import { withSteadyDefault } from './defaults';
import { annotated, type Direction, fieldSchema, isRequired, type Nested, withOwnSchema } from './fields';
import { scalarSchema } from './keywords';
import { fingerprintOf, nameOf } from './standard-parts';

const PREFIX = '#/components/schemas/';

interface Component {
  readonly source: object;
  readonly direction: Direction;
  readonly wantedName: string;
  /** The one object that every reference to it is. It gets its target when the names are settled. */
  readonly reference: { $ref: string };
  schema: JsonSchema;
}

/** A document's `components.schemas`. */
export class Schemas {
  readonly #all: Component[] = [];
  /** The discriminators that strict subtypes must let through, although they need not declare them. */
  readonly #tags: { reference: JsonSchema; tag: string }[] = [];
  /** For each name of a Standard Schema, the different schemas that have it, as their fingerprints in each direction. */
  readonly #namesakes = new Map<string, Partial<Record<Direction, string>>[]>();

  ofClass(type: Class, direction: Direction, profile = USUAL_PROFILE): JsonSchema {
    // A class that a route's groups do not change keeps its one name.
    if (direction === 'out' && profile !== USUAL_PROFILE && !gainsFields(type, profile))
      return this.ofClass(type, 'out');
    const shape = shapeOf(type, direction, profile);
    const name = [type.name, ...profile.groups.map(capitalized), profile.strict ? 'Strict' : ''].join('');
    return this.named(profile === USUAL_PROFILE ? type : shape, direction, name, () => {
      const fields = shape.fields.filter(({ open }) => open);
      const required = fields.filter((field) => isRequired(field, direction)).map(({ name }) => name);
      const nested = this.under(profile);
      const properties = fields.map((field) => [
        field.name,
        annotated(fieldSchema(field, direction, nested), field.described),
      ]);
      const schema: JsonSchema = { type: 'object', properties: Object.fromEntries(properties) };
      if (required.length > 0) schema.required = required;
      if (profile.strict) schema.additionalProperties = false;
      const described = descriptionOf(type);
      return annotated(
        withOwnSchema(described, () => schema),
        described,
      );
    });
  }

  /** For the fields of a DTO that is checked under this profile. */
  under(profile: Profile | undefined): Nested {
    return {
      ofClass: (type, direction, tag) => {
        const reference = this.ofClass(type, direction, profile);
        if (tag !== undefined && profile?.strict) this.#tags.push({ reference, tag });
        return reference;
      },
      ofStandard: (schema, direction) => this.ofStandard(schema, direction),
    };
  }

  /** Open, for a schema whose library cannot give a JSON Schema. */
  ofStandard(standard: StandardSchema, direction: Direction): JsonSchema {
    const root = jsonSchemaOf(standard, direction === 'in' ? 'input' : 'output') ?? {};
    const isComponent = typeof root.id === 'string' || JSON.stringify(root).includes('"$ref":"#"');
    return this.ofPart(isComponent ? { $ref: '#' } : root, root, direction);
  }

  /** For a part of a Standard Schema's JSON Schema. Whatever it refers to becomes a component. */
  ofPart(part: JsonSchema, root: JsonSchema, direction: Direction): JsonSchema {
    const { $schema, $id, id, $defs, [REVIVE]: revive, ...own } = part;
    const schema = withSteadyDefault(mapParts(own, (inner) => this.ofPart(inner, root, direction)));
    const target = targetOf(part, root);
    if (!target) return schema;
    const name = nameOf(part, target);
    const source = this.#sourceOf(name, fingerprintOf(target, root), direction);
    const reference = this.named(source, direction, name, () => this.ofPart(target, root, direction));
    const { $ref, allOf = [], ...beside } = schema;
    return Object.keys(schema).length === 1 ? reference : { allOf: [reference, ...(allOf as unknown[])], ...beside };
  }

  /** A library describes a named schema anew in each schema that contains it, so only its content identifies it. */
  #sourceOf(name: string, fingerprint: string, direction: Direction): object {
    const namesakes = this.#namesakes.get(name) ?? [];
    this.#namesakes.set(name, namesakes);
    const known = namesakes.find((each) => (each[direction] ?? fingerprint) === fingerprint);
    const source = Object.assign(known ?? {}, { [direction]: fingerprint });
    if (!known) namesakes.push(source);
    return source;
  }

  ofInput(model: InputModel): JsonSchema {
    if (model.kind === 'list') return { type: 'array', items: this.ofInput(model.item) };
    if (model.kind === 'scalar') return scalarSchema(model.scalar);
    return model.kind === 'dto' ? this.ofClass(model.type, 'in', model.profile) : this.ofStandard(model.schema, 'in');
  }

  /** For `returns` and `responses`. */
  ofOutput(model: unknown, profile?: Profile): JsonSchema {
    if (Array.isArray(model)) return { type: 'array', items: this.ofOutput(model[0], profile) };
    if (isStandardSchema(model)) return this.ofStandard(model, 'out');
    const scalar = scalarOfType(model);
    if (scalar) return scalarSchema(scalar);
    return isClass(model) && (model as unknown) !== Object ? this.ofClass(model, 'out', profile) : {};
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
    for (const { reference, tag } of this.#tags) {
      const { schema } = this.#all.find((each) => each.reference === reference)!;
      if (schema.properties) (schema.properties as JsonSchema)[tag] ??= { type: 'string' };
    }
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
    return Object.fromEntries([...names].map(([{ schema }, name]) => [name, schema]));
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
