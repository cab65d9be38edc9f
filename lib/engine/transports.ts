import type { Socket } from 'node:net';
import { clearInterval, setInterval } from 'node:timers';
import type { ConnectionLimits } from './engine';
import { sweepIntervalMs } from './limits';

/** Only the handle shows progress within one large write, and the bytes that TLS or HTTP/2 wrote. */
interface HandledSocket extends Socket {
  _handle?: { bytesWritten: number; writeQueueSize: number } | null;
}

/** The sockets that Node itself accepted, below any TLS. Drops those whose client has stopped reading. */
export class Transports {
  readonly #progress = new Map<HandledSocket, { sent: number; at: number }>();
  readonly #limits: ConnectionLimits;
  #timer: NodeJS.Timeout | undefined;

  constructor(limits: ConnectionLimits) {
    this.#limits = limits;
  }

  add(socket: Socket): void {
    this.#progress.set(socket, { sent: -1, at: 0 });
    this.#timer ??= setInterval(() => this.#sweep(), sweepIntervalMs(this.#limits)).unref();
    socket.on('close', () => this.#progress.delete(socket));
  }

  destroyAll(): void {
    for (const socket of this.#progress.keys()) socket.destroy();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #sweep(): void {
    if (this.#progress.size === 0) this.stop();
    const now = performance.now();
    for (const [socket, progress] of this.#progress) {
      const handle = socket._handle;
      if (!handle?.writeQueueSize) continue;
      const sent = handle.bytesWritten - handle.writeQueueSize;
      if (sent !== progress.sent) Object.assign(progress, { sent, at: now });
      else if (now - progress.at >= this.#limits.sendTimeoutMs) socket.destroy();
    }
  }
}
