import { CONNECTION_LIMITS } from '../engine/engine';
import { REQUEST_LIMITS } from '../http/limits';
import { checkOptionNames, checkPositive } from '../support';

export function checkLimits(owner: string, limits: object = {}, isApp: boolean): void {
  const known = Object.keys(isApp ? { ...REQUEST_LIMITS, ...CONNECTION_LIMITS } : REQUEST_LIMITS);
  checkOptionNames(`limits of ${owner}`, limits, known);
  // The engine checks its own.
  for (const name in REQUEST_LIMITS) checkPositive(owner, `limits.${name}`, Reflect.get(limits, name));
}
