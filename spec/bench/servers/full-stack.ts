import { randomBytes } from 'node:crypto';
import { Authentication, Compression, Cors, Csrf, SecurityHeaders, SessionBackend, Sessions } from 'flintwork';
import { ORIGINS } from './domain';

/** The middleware of a site that has sign-in, and whose visitors are all anonymous. */
export const fullStack = () => [
  new SecurityHeaders(),
  new Cors({ allowOrigins: ORIGINS }),
  new Compression(),
  new Sessions({ secret: randomBytes(32) }),
  new Authentication({ backend: new SessionBackend({ find: () => undefined }) }),
  new Csrf(),
];
