import { randomBytes } from 'node:crypto';
import { Authentication, Csrf, SessionBackend, Sessions } from 'flintwork';
import { usualMiddleware } from './flintwork-usual';

/** The middleware of a site that has sign-in, and whose visitors are all anonymous. */
export const fullStack = () => [
  ...usualMiddleware(),
  new Sessions({ secret: randomBytes(32) }),
  new Authentication({ backend: new SessionBackend({ find: () => undefined }) }),
  new Csrf(),
];
