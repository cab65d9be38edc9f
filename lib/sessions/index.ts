export { SessionBackend, type SessionBackendOptions, type SessionUser, signIn, signOut } from './backend';
export { Csrf, CsrfError, type CsrfOptions } from './csrf';
export type { SessionOptions } from './options';
export { type Session, type SessionData, sessionOf } from './session';
export { Sessions } from './sessions';
export { MemorySessionStore, type MemorySessionStoreOptions } from './stores/memory';
export { RedisSessionStore, type RedisSessionStoreOptions } from './stores/redis';
export type { SessionStore } from './stores/store';
