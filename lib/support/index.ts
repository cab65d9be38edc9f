export * from './capitalized';
export * from './class';
export * from './deadline';
export * from './first-use';
export * from './folder';
export * from './generate';
export * from './html';
export * from './logger';
export * from './modules';
export * from './options';
export * from './own-memory';
export * from './packaging';
export * from './peer';
export * from './secret';
export * from './shutdown';
export * from './source-text';

// Every request calls these. `export *` would put one shared getter before them, which V8 cannot inline.
export { asBytes, isBlob, isNodeStream, isStream } from './bytes-and-streams';
export { type MaybePromise, isThenable, after, attempt, ignore } from './maybe-async';
