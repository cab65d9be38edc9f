import { misconfigured } from '../errors';
import { injectedArgumentsOf } from '../injection/decorators';
import { type Dependency, reflectedDependency } from '../injection/dependencies';
import { missingMetadata, parameterTypes } from '../injection/reflection';
import { variablesOf } from '../routing/path';
import { checkOptionNames, type Class, lineage } from '../support';
import { type BodyInput, describeBody } from './body';
import { type ParameterRecord, parameters, type RecordOf } from './decorators';
import { isDto } from './dto/shape';
import { describeModel, type InputModel, withDtoRules } from './model';
import { QUERY_RULES } from './rules';
import { describeUpload, type UploadInput } from './upload';
import { describeValue, type ValueInput } from './value';

/** What one parameter of a handler takes. */
export type Input =
  | ValueInput
  | BodyInput
  | UploadInput
  | { kind: 'query'; model: InputModel }
  | RecordOf<'custom'>
  | { kind: 'context' | 'user' | 'socket' }
  | { kind: 'service'; dependency: Dependency };

function describeQuery({ schema, rules }: RecordOf<'query'>, reflected: unknown, place: string): InputModel {
  if (schema) return { kind: 'schema', schema };
  checkOptionNames(`@Query on ${place}`, rules, QUERY_RULES);
  const cure =
    "Give a name, as in @Query('page'), or a schema, or declare a class with validators, or name one in `type`.";
  const model = describeModel(rules.type ?? reflected, place, cure);
  if (model.kind === 'dto') return withDtoRules(model, rules, place);
  throw misconfigured('FW_BAD_PARAMETER', `@Query() on ${place} has no name.\n${cure}`);
}

function describe(record: ParameterRecord, reflected: unknown, place: string, path: string): Input {
  switch (record.kind) {
    case 'value': {
      const input = describeValue(record, reflected, place);
      if (input.source !== 'path' || !input.required || variablesOf(path).includes(input.name)) return input;
      const known = variablesOf(path).map((name) => `'${name}'`);
      const cure = `Add /:${input.name} to the path${known.length > 0 ? `, or use ${known.join(' or ')}` : ''}.`;
      const problem = `${place} has @Param('${input.name}'), which is not in ${path}.`;
      throw misconfigured('FW_PARAM_NOT_IN_PATH', `${problem}\n${cure}`);
    }
    case 'query':
      return { kind: 'query', model: describeQuery(record, reflected, place) };
    case 'body':
      return describeBody(record, reflected, place);
    case 'upload':
      return describeUpload(record.name, record.rules, reflected, place);
    default:
      return record;
  }
}

/** An override may declare a DTO of its own, unless that is only a base class of the inherited one. */
function isNarrower(restated: unknown, inherited: unknown): restated is Class {
  return isDto(restated) && !(isDto(inherited) && lineage(inherited).includes(restated));
}

function describeOverride(
  record: ParameterRecord,
  reflected: unknown,
  restated: unknown,
  place: string,
  path: string,
): Input {
  const takesDto = record.kind === 'query' || record.kind === 'body';
  if (takesDto && isNarrower(restated, record.rules.type ?? reflected) && restated !== reflected)
    return describe({ ...record, rules: { ...record.rules, type: restated } }, restated, place, path);
  return describe(record, reflected, place, path);
}

/** Reads and checks the parameters of a decorated method. `path` is its route's. */
export function describeInputs(controller: Class, member: string, path: string): Input[] {
  // An override that has no parameter decorators takes the same arguments as the method that it overrides.
  const declares = ({ prototype }: { prototype: object }): boolean => injectedArgumentsOf(prototype, member).size > 0;
  const classes = lineage(controller);
  const owner =
    classes.find((type) => parameters.own(type, member).length > 0 || declares(type)) ??
    classes.find((type) => parameterTypes(type.prototype, member) !== undefined);
  const types = owner && parameterTypes(owner.prototype, member);
  if (!owner && controller.prototype[member].length === 0) return [];
  if (!types) throw missingMetadata(`${controller.name}.${member}`);

  const restated = classes.map((type) => parameterTypes(type.prototype, member)).find(Boolean)!;
  const injected = injectedArgumentsOf(owner.prototype, member);
  return types.map((reflected, index) => {
    const place = `parameter ${index + 1} of ${controller.name}.${member}`;
    const records = parameters.own(owner, member).filter((record) => record.index === index);
    const count = records.length + Number(injected.has(index));
    if (count !== 1) {
      const cure = 'Give it one of @Param, @Query, @Header, @Cookie, @Body, @Upload, @Ctx, @CurrentUser and @Inject.';
      throw misconfigured('FW_BAD_PARAMETER', `${place} has ${count || 'no'} decorators.\n${cure}`);
    }
    if (records[0]) return describeOverride(records[0], reflected, restated[index], place, path);
    const token = injected.get(index);
    if (token === undefined) return { kind: 'service', dependency: reflectedDependency(reflected, place) };
    return { kind: 'service', dependency: { token, optional: false, place } };
  });
}
