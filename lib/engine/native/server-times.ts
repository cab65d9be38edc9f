import type { Server } from 'node:http';
import { IDLE_GRACE_MS, LARGEST } from '../limits';
import type { Outbox } from './outbox';
import { Command, Time } from './protocol';

/** The time limits of Node's server, which an app may set at any moment. Only newer Nodes have the last. */
const NAMES = ['headersTimeout', 'requestTimeout', 'timeout', 'keepAliveTimeout', 'keepAliveTimeoutBuffer'] as const;

type ServerTimes = Partial<Record<(typeof NAMES)[number], number>>;

/** Has `onSet` called whenever one of them is set on a server of this class, even by Node's constructor. */
export function watchTimes(prototype: Server, onSet: (server: Server) => void): void {
  for (const name of NAMES) {
    const key = Symbol(name);
    Object.defineProperty(prototype, name, {
      get(this: Record<symbol, unknown>) {
        return this[key];
      },
      set(this: Server, value: unknown) {
        Reflect.set(this, key, value);
        onSet(this);
      },
    });
  }
}

/** Tells a thread the limits for the connections that Node's server cannot see. */
export function sendTimes(server: ServerTimes, outbox: Outbox): void {
  const send = (time: number, ms: number): void => outbox.command({ slot: ms, generation: 0 }, Command.setTime, time);
  const idleMs = wholeMs(server.keepAliveTimeout);
  const graceMs = wholeMs(server.keepAliveTimeoutBuffer ?? IDLE_GRACE_MS);
  const headLimits = [server.headersTimeout, server.requestTimeout].map(wholeMs).filter((ms) => ms > 0);
  send(Time.head, headLimits.length > 0 ? Math.min(...headLimits) : 0);
  send(Time.idle, idleMs > 0 ? idleMs + graceMs : 0);
  send(Time.advertisedIdle, idleMs);
  send(Time.silence, wholeMs(server.timeout));
}

/** 0 is no limit, to Node and to the thread. */
function wholeMs(ms = 0): number {
  return ms > 0 ? Math.min(Math.ceil(ms), LARGEST) : 0;
}
