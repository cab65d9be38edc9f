import cluster, { type Worker } from 'node:cluster';
import { messageOf } from '../errors';
import { byDeadline } from './deadline';
import { ignore } from './maybe-async';

/** Set in the environment of a worker of `listen({ workers })`, to the port that its primary chose. */
export const WORKER_PORT_VARIABLE = 'FLINTWORK_WORKER_PORT';

/** The other end: a worker in the primary process, and `process` in a worker. */
type Peer = Worker | NodeJS.Process;
type Handler = (payload: never, caller: never) => unknown;

interface Call {
  flintwork: 'call';
  id: number;
  name: string;
  payload: unknown;
}

interface Reply {
  flintwork: 'reply';
  id: number;
  result?: unknown;
  error?: string;
}

const handlers = new Map<string, Handler>();
const waiting = new Map<number, (reply: Reply) => void>();
const heard = new WeakSet<Peer>();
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
  listenTo(worker);
}

export function answerWorkers<Payload>(name: string, handler: (payload: Payload, caller: Worker) => unknown): void {
  handlers.set(name, handler);
}

export function answerPrimary(name: string, handler: () => unknown): void {
  handlers.set(name, handler);
  listenTo(process);
}

/** Gives what the other process's handler of that name gives. Both the payload and the result travel as JSON. */
export async function callProcess<T>(peer: Peer, name: string, timeoutMs: number, payload?: unknown): Promise<T> {
  listenTo(peer);
  const id = nextId++;
  const replied = new Promise<Reply>((resolve) => waiting.set(id, resolve));
  try {
    send(peer, { flintwork: 'call', id, name, payload });
    const { result, error } = await byDeadline(timeoutMs, replied);
    if (error !== undefined) throw new Error(error);
    return result as T;
  } finally {
    waiting.delete(id);
  }
}

/** Sending fails only once the other process has gone, and the call then runs out of time. */
function send(peer: Peer, message: Call | Reply): void {
  (peer as Worker).send(message, ignore);
}

function listenTo(peer: Peer): void {
  if (heard.has(peer)) return;
  heard.add(peer);
  // The program's own messages share the channel.
  (peer as Worker).on('message', (message: Call | Reply | null) => {
    if (message?.flintwork === 'call') void answer(peer, message);
    if (message?.flintwork === 'reply') waiting.get(message.id)?.(message);
  });
}

async function answer(peer: Peer, { id, name, payload }: Call): Promise<void> {
  try {
    const handler = handlers.get(name);
    if (!handler) throw new Error(`Process ${process.pid} does not answer '${name}'.`);
    const result = await handler(payload as never, peer as never);
    send(peer, { flintwork: 'reply', id, result });
  } catch (error) {
    send(peer, { flintwork: 'reply', id, error: messageOf(error) });
  }
}
