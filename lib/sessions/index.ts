export { SessionBackend, type SessionBackendOptions, type SessionUser, signIn, signOut } from './backend';
export { Csrf, CsrfError, type CsrfOptions } from './csrf';
export type { SessionOptions } from './options';
export { type Session, type SessionData, sessionOf } from './session';
export { Sessions } from './sessions';
