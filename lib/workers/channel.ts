import cluster, { type Worker } from 'node:cluster';
import { messageOf } from '../errors';
import { byDeadline, ignore } from '../support';

/** Set in the environment of a worker of `listen({ workers })`, to the port that its primary chose. */
export const WORKER_PORT_VARIABLE = 'FLINTWORK_WORKER_PORT';

/** The other end: a worker in the primary process, and `process` in a worker. */
type Peer = Worker | NodeJS.Process;
type Handler = (payload: never, caller: never) => unknown;
type Outcome = { result?: unknown; error?: string };

/** A worker that replaces another may be of another release, so these keep their shapes. They travel as JSON. */
export type Message =
  | { flintwork: 'listening'; address: unknown }
  | { flintwork: 'failed'; reason: string }
  | { flintwork: 'close' }
  | { flintwork: 'call'; id: number; name: string; payload: unknown }
  | ({ flintwork: 'reply'; id: number } & Outcome);
type Kind = Message['flintwork'];
type MessageOf<K extends Kind> = Extract<Message, { flintwork: K }>;

const handlers = new Map<string, Handler>();
/** For each peer that is listened to, the calls that wait for its reply. */
const waiting = new WeakMap<Peer, Map<number, (outcome: Outcome) => void>>();
const workers = new Set<Worker>();
let nextId = 0;

/** In the primary process, its living workers. */
export const ownWorkers: ReadonlySet<Worker> = workers;

/** False under a program's own `node:cluster`, or PM2's, whose primary answers no calls. */
export function isOwnWorker(): boolean {
  return cluster.isWorker && process.env[WORKER_PORT_VARIABLE] !== undefined;
}

export function adoptWorker(worker: Worker): void {
  workers.add(worker);
  worker.once('exit', () => workers.delete(worker));
  connect(worker);
}

/** Sending fails only once the channel has closed for good, and then there is nobody to tell. */
export function tell(peer: Peer, message: Message): void {
  (peer as Worker).send(message, ignore);
}

export function hear<K extends Kind>(peer: Peer, kind: K, listener: (message: MessageOf<K>) => unknown): void {
  // The program's own messages share the channel.
  (peer as Worker).on('message', (message: MessageOf<K> | null) => {
    if (message?.flintwork === kind) listener(message);
  });
}

export function answerWorkers<Payload>(name: string, handler: (payload: Payload, caller: Worker) => unknown): void {
  handlers.set(name, handler);
}

export function answerPrimary<Payload>(name: string, handler: (payload: Payload) => unknown): void {
  handlers.set(name, handler);
  connect(process);
}

/**
 * Gives what the other process's handler of that name gives, and fails if that process goes away.
 * The call is sent at once, and its handler starts before any later message from this process is read.
 */
export async function callProcess<T>(peer: Peer, name: string, timeoutMs: number, payload?: unknown): Promise<T> {
  if (peer === process && !process.connected) throw new Error('The channel has closed.');
  const calls = connect(peer);
  const id = nextId++;
  const replied = new Promise<Outcome>((resolve) => calls.set(id, resolve));
  try {
    tell(peer, { flintwork: 'call', id, name, payload });
    const { result, error } = await byDeadline(timeoutMs, replied);
    if (error !== undefined) throw new Error(error);
    return result as T;
  } finally {
    calls.delete(id);
  }
}

function connect(peer: Peer): Map<number, (outcome: Outcome) => void> {
  const known = waiting.get(peer);
  if (known) return known;
  const calls = new Map<number, (outcome: Outcome) => void>();
  waiting.set(peer, calls);
  hear(peer, 'call', (call) => answer(peer, call));
  hear(peer, 'reply', (reply) => calls.get(reply.id)?.(reply));
  // A worker that has only disconnected may still be serving.
  (peer as Worker).once(peer === process ? 'disconnect' : 'exit', () => {
    for (const settle of calls.values()) settle({ error: 'The channel has closed.' });
  });
  return calls;
}

async function answer(peer: Peer, { id, name, payload }: MessageOf<'call'>): Promise<void> {
  try {
    const handler = handlers.get(name);
    if (!handler) throw new Error(`Process ${process.pid} does not answer '${name}'.`);
    const result = await handler(payload as never, peer as never);
    tell(peer, { flintwork: 'reply', id, result });
  } catch (error) {
    tell(peer, { flintwork: 'reply', id, error: messageOf(error) });
  }
}
