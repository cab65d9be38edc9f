import type { Class } from '../support';
import type { BodyInput } from './body';
import type { Input } from './describe';
import { type Field, nestedTypes, shapeOf } from './dto/shape';

function groupsOfField({ rules, conditions, allowances, nested }: Field): string[] {
  const all = [...rules.map(({ metadata }) => metadata), ...conditions, ...allowances, nested];
  return all.flatMap((metadata) => metadata?.groups ?? []);
}

/** The groups that a DTO's rules name, with those of the DTOs in it. */
function groupsOf(root: Class): string[] {
  const types = new Set([root]);
  const groups = new Set<string>();
  for (const type of types) {
    for (const field of shapeOf(type).fields) {
      for (const group of groupsOfField(field)) groups.add(group);
      for (const nested of nestedTypes(field)) types.add(nested);
    }
  }
  return [...groups];
}

function warningsFor(model: BodyInput['model'], place: string): string[] {
  if (model.kind === 'list') return warningsFor(model.item, place);
  if (model.kind !== 'dto' || !model.profile?.groups.length) return [];
  const known = groupsOf(model.type);
  // All of its rules run, whichever groups a generic controller asks for.
  if (known.length === 0) return [];
  return model.profile.groups
    .filter((group) => !known.includes(group))
    .map(
      (group) =>
        `${place} asks for the group '${group}', which no rule of ${model.type.name} has. ` +
        `Use one of: ${known.join(', ')}, or give it to a rule.`,
    );
}

/** A warning for each group that a parameter may have misspelt, which would leave that group's rules out. */
export function unknownGroups(input: Input, place: string): string[] {
  return input.kind === 'body' || input.kind === 'query' ? warningsFor(input.model, place) : [];
}
