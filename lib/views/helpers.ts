import type { Context } from '../http/context';
import type { PathParams } from '../http/route-info';
import type { RequestUser } from '../http/user';
import { CSRF_FIELD, csrfToken } from './csrf-token';
import { formOf, type FormState } from './form-state';

/** What every template can name. Those that differ between callers are functions, so a cache sees which are used. */
export interface Helpers {
  pathFor(name: string, params?: PathParams): string;
  currentUser(): RequestUser;
  csrfToken(): string;
  csrfField(): string;
  form: FormState;
}

export const HELPER_NAMES: readonly (keyof Helpers)[] = ['pathFor', 'currentUser', 'csrfToken', 'csrfField', 'form'];

export function helpersFor(ctx: Context): Helpers {
  return {
    pathFor: (name, params) => ctx.pathFor(name, params),
    currentUser: () => ctx.user,
    csrfToken: () => csrfToken(ctx),
    // A token has only the characters of base64url, so it needs no escaping.
    csrfField: () => `<input type="hidden" name="${CSRF_FIELD}" value="${csrfToken(ctx)}">`,
    form: formOf(ctx),
  };
}
