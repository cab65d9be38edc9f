import { innermost } from '../routing/level';
import type { HandlerRoute } from '../routing/route-table';
import { decoratedTargetsOf } from './nestjs-routes';

const PREFIX = 'swagger/api';

/** `@ApiExcludeEndpoint` records `{ disable }`, and `@ApiExcludeController` a list of one flag. */
function isMeantToBeHidden(target: object): boolean {
  const endpoint = Reflect.getMetadata(`${PREFIX}ExcludeEndpoint`, target) as { disable?: boolean } | undefined;
  const controller = Reflect.getMetadata(`${PREFIX}ExcludeController`, target) as boolean[] | undefined;
  return Boolean(endpoint?.disable ?? controller?.[0]);
}

function hasSwaggerDecorator(target: object): boolean {
  return Reflect.getMetadataKeys(target).some((key) => typeof key === 'string' && key.startsWith(PREFIX));
}

/** One warning for the whole app, since a moved app has such decorators on nearly every route. */
export function swaggerWarning(routes: readonly HandlerRoute[]): string | undefined {
  const decorated = routes.filter((route) => decoratedTargetsOf(route).some(hasSwaggerDecorator));
  if (decorated.length === 0) return undefined;
  const controllers = new Set(decorated.map(({ info }) => info.controller.name));
  const warning =
    `The decorators of @nestjs/swagger in ${[...controllers].join(', ')} do nothing here. ` +
    'Use the options summary, tags, returns, responses and security.';
  const published = decorated
    .filter(({ level }) => innermost(level, 'includeInSchema') !== false)
    .filter((route) => decoratedTargetsOf(route).some(isMeantToBeHidden));
  if (published.length === 0) return warning;
  const labels = [...new Set(published.map(({ level }) => level.label))].join(', ');
  return `${warning} @ApiExcludeEndpoint and @ApiExcludeController do not keep ${labels} out of OpenAPI. Set includeInSchema: false.`;
}
