import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * Keeps one of the objects that `process.nextTick` makes. If a full collection finds none, as it does in an idle
 * server, V8 forgets their shape and from then on builds each the slow way. Node's streams make several a request.
 */
export function keepTickShape(): void {
  if (kept.length === 0) process.nextTick(() => kept.push(executionAsyncResource()));
}
