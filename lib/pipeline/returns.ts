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
import { hasFields, Trees } from './model-tree';

/** Gives the writer for one answer. `returned` is the handler's own result. */
export type Returns = (ctx: Context, returned: unknown) => BodyWriter;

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

function successModel(route: HandlerRoute): BodyModel | undefined {
  const filter = innermost(route.level, 'filterResponses') ?? false;
  const { returns } = route.options;
  const model = returns ?? reflectedModel(route, filter);
  const tree = new Trees(filter).ofModel(model);
  if (tree === ANYTHING) return undefined;
  return new BodyModel({ type: classWithRules(model), tree, filter, isReflected: returns === undefined });
}

/** The statuses that `responses` gives a model of their own, which hides and masks but does not filter. */
function otherModels({ level }: HandlerRoute): Map<number, BodyModel | undefined> {
  const { responses = {} } = mergeLevelOptions(level.chain.map(({ options }) => ({ responses: options.responses })));
  const models = new Map<number, BodyModel | undefined>();
  for (const [status, spec] of Object.entries(responses)) {
    if (!spec || spec.model === undefined) continue;
    const type = classWithRules(spec.model);
    models.set(Number(status), type && new BodyModel({ type, tree: ANYTHING, filter: false }));
  }
  return models;
}

function undeclaredWarning({ level }: HandlerRoute, paths: string[]): string {
  const more = paths.length > MAX_NAMED ? ` and ${paths.length - MAX_NAMED} more` : '';
  return (
    `${level.label} sent fields that its return type does not declare: ${paths.slice(0, MAX_NAMED).join(', ')}${more}. ` +
    'Declare them, or set filterResponses: true to leave them out.'
  );
}

/** Undefined for a route that declares nothing of its answers. */
export function compileReturns(route: HandlerRoute): Returns | undefined {
  const success = successModel(route);
  const others = otherModels(route);
  if (!success && ![...others.values()].some(Boolean)) return undefined;
  const modelFor = (status: number): BodyModel | undefined => {
    if (others.has(status)) return others.get(status);
    return status < 300 || status === route.options.status ? success : undefined;
  };

  return (ctx, value) => {
    const { serializer } = ctx.setup;
    const returned = new HandlerResult(value);
    const onUndeclared = (paths: string[]): void => ctx.log.warn(undeclaredWarning(route, paths));
    return (body, status, keep) => {
      const model = modelFor(status);
      return model ? model.toPlain(body, { serializer, keep, returned, onUndeclared }) : serializer.toPlain(body, keep);
    };
  };
}
