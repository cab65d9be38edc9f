import { appOption } from '../pipeline/app-options';
import type { Feature, PlannedRoute } from '../pipeline/feature';
import { onFirstUse } from '../support';
import { namedTemplates } from './named-templates';

const loadTemplates = onFirstUse(() => require('./templates') as typeof import('./templates'));

/** Stops the start if a route's `views` option is wrong, or a template that it names is missing or malformed. */
export class ViewFeature implements Feature {
  plan(routes: readonly PlannedRoute[]): void {
    for (const { info, level } of routes) {
      const views = appOption(level, 'views');
      const names = namedTemplates.inherited(info.controller, info.member);
      if (views === undefined && names.length === 0) continue;
      const templates = loadTemplates().templatesOf(views, false, level.label);
      for (const name of names) templates.check(name, level.label);
    }
  }
}
