import type { HandlerRoute } from '../routing/route-table';
import { namedTemplates } from './decorators';
import type { ViewOptions } from './options';
import { templatesOf } from './templates';

/** Stops the start if the route's `views` option is wrong, or a template that it names is missing or malformed. */
export function checkViews({ info, level }: HandlerRoute, views: ViewOptions | undefined): void {
  const names = namedTemplates.inherited(info.controller, info.member);
  if (views === undefined && names.length === 0) return;
  const templates = templatesOf(views, false, level.label);
  for (const name of names) templates.check(name, level.label);
}
