import type { Context } from '../http/context';
import type { BodyWriter } from '../http/render';
import { isDto, shapeOf } from '../input/dto/shape';
import { isStandardSchema } from '../input/standard-schema';
import { BodyModel } from '../output/body-model';
import { hasRules } from '../output/class-rules';
import { ANYTHING } from '../output/field-tree';
import { HandlerResult } from '../output/handler-result';
import { innermost, mergeLevelOptions } from '../routing/level';
import type { HandlerRoute } from '../routing/route-table';
import { type Class, isClass } from '../support';
import { hasFields, outputProfileAt, Trees, untypedFields } from './model-tree';

/** Gives the writer for one answer. `returned` is the handler's own result, and `usualStatus` that of a returned value. */
export type Returns = (ctx: Context, returned: unknown, usualStatus: number) => BodyWriter;

const MAX_NAMED = 20;

function leadsToRules(type: Class, seen = new Set<Class>()): boolean {
  if (seen.has(type)) return false;
  seen.add(type);
  return hasRules(type) || shapeOf(type, 'out').fields.some(({ dto }) => dto && leadsToRules(dto, seen));
}

/** The class of a model or of its items, unless it could change nothing. */
function classWithRules(model: unknown): Class | undefined {
  if (Array.isArray(model)) return classWithRules(model[0]);
  return isClass(model) && !isStandardSchema(model) && leadsToRules(model) ? model : undefined;
}

function reflectedModel({ info }: HandlerRoute, filter: boolean): Class | undefined {
  const type: unknown = Reflect.getMetadata('design:returntype', info.controller.prototype, info.member);
  if (isDto(type) || (isClass(type) && hasRules(type))) return type;
  // To learn the fields of a class without decorators is to run its constructor, so only filtering does.
  return filter && hasFields(type) ? type : undefined;
}

function bodyModel(model: unknown, route: HandlerRoute, isReflected = false): BodyModel | undefined {
  const filter = filters(route);
  const tree = new Trees(filter, outputProfileAt(route.level)).ofModel(model);
  return tree === ANYTHING ? undefined : new BodyModel({ type: classWithRules(model), tree, filter, isReflected });
}

/** A model that hides and masks, but does not filter. */
function decoratorsOf(model: unknown): BodyModel | undefined {
  const type = classWithRules(model);
  return type && new BodyModel({ type, tree: ANYTHING, filter: false });
}

function isSuccess(status: number, { options }: HandlerRoute): boolean {
  return status < 300 || status === options.status;
}

/** The models that `responses` gives, by status. Each replaces `returns`, except at the usual status, where both apply. */
function statedModels({ level }: HandlerRoute): [number, unknown][] {
  const { responses = {} } = mergeLevelOptions(level.chain.map(({ options }) => ({ responses: options.responses })));
  return Object.entries(responses).flatMap(([status, spec]): [number, unknown][] =>
    spec && spec.model !== undefined ? [[Number(status), spec.model]] : [],
  );
}

function undeclaredWarning({ level }: HandlerRoute, paths: string[]): string {
  const more = paths.length > MAX_NAMED ? ` and ${paths.length - MAX_NAMED} more` : '';
  return (
    `${level.label} sent fields that its return type does not declare: ${paths.slice(0, MAX_NAMED).join(', ')}${more}. ` +
    'Declare them, or set filterResponses: true to leave them out.'
  );
}

function skipWarning({ level }: HandlerRoute, field: string): string {
  return (
    `${level.label} sent ${field} without its @Transform, because a plain object may have been transformed already. ` +
    'Return an instance of the class, or mark a transform that is only for input with toClassOnly.'
  );
}

function filters({ level }: HandlerRoute): boolean {
  return innermost(level, 'filterResponses') ?? false;
}

function declaredModel(route: HandlerRoute): unknown {
  return route.options.returns ?? reflectedModel(route, filters(route));
}

/** Whether a plain row that the route returns is sent under this class's decorators, if it has any. */
export function appliesRulesOf(type: Class, route: HandlerRoute): boolean {
  const stated = statedModels(route).filter(([status]) => isSuccess(status, route));
  const models = [declaredModel(route), ...stated.map(([, model]) => model)];
  return !leadsToRules(type) || models.some((model) => classWithRules(model) === type);
}

/** A warning for each field of the route's models that reads as if it had a class, and has none. */
export function untypedFieldWarnings(route: HandlerRoute): string[] {
  const models = [declaredModel(route), ...statedModels(route).map(([, model]) => model)];
  return untypedFields(models, outputProfileAt(route.level)).map(
    (field) =>
      `${field} has @ValidateNested but no @Type, so a plain object in it is sent whole, with any field that its ` +
      'class hides. Add @Type(() => ItsClass) from class-transformer.',
  );
}

/** Undefined for a route that declares nothing of its answers. */
export function compileReturns(route: HandlerRoute): Returns | undefined {
  const declared = declaredModel(route);
  const success = bodyModel(declared, route, route.options.returns === undefined);
  const stated = new Map<number, BodyModel | undefined>();
  /** For a status that `returns` describes too. */
  const additions = new Map<number, BodyModel | undefined>();
  for (const [status, model] of statedModels(route)) {
    stated.set(status, isSuccess(status, route) ? bodyModel(model, route) : decoratorsOf(model));
    if (classWithRules(model) !== classWithRules(declared)) additions.set(status, decoratorsOf(model));
  }
  if (!success && ![...stated.values()].some(Boolean)) return undefined;

  const modelsFor = (status: number, usualStatus: number): [first?: BodyModel, second?: BodyModel] => {
    if (success && status === usualStatus) return [success, additions.get(status)];
    if (stated.has(status)) return [stated.get(status)];
    return isSuccess(status, route) ? [success] : [];
  };

  const skipped = new Set<string>();
  return (ctx, value, usualStatus) => {
    const { serializer } = ctx.setup;
    const returned = new HandlerResult(value);
    const onUndeclared = (paths: string[]): void => ctx.log.warn(undeclaredWarning(route, paths));
    const onSkip = (field: string): void => {
      if (!skipped.has(field)) ctx.log.warn(skipWarning(route, field));
      skipped.add(field);
    };
    return (body, status, keep) => {
      const [first, second] = modelsFor(status, usualStatus);
      const options = { serializer, keep, returned, onUndeclared, onSkip };
      const plain = first ? first.toPlain(body, options) : serializer.toPlain(body, keep);
      return second ? second.toPlain(plain, { ...options, returned: new HandlerResult(plain) }) : plain;
    };
  };
}
