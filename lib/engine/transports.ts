import type { Socket } from 'node:net';
import { clearInterval, setInterval } from 'node:timers';
import type { ConnectionLimits } from './engine';
import { unacknowledgedBytes } from './kernel-queues';
import { sweepIntervalMs } from './limits';

/** Asking the kernel lists every socket of the machine, which costs too much for each sweep. */
const KERNEL_CHECKS_PER_TIMEOUT = 8;

/** Only the handle shows progress within one large write, and the bytes that TLS or HTTP/2 wrote. */
interface HandledSocket extends Socket {
  _handle?: { fd: number; bytesWritten: number; writeQueueSize: number } | null;
}

interface Progress {
  /** Bytes that the kernel has taken. */
  sent: number;
  /** Those of them that it still held when it was last asked. */
  unacknowledged?: number;
  /** When either last changed. */
  at: number;
}

/** A socket with queued bytes, of which the kernel has taken none since the last sweep. */
interface Stalled {
  socket: HandledSocket;
  fd: number;
  progress: Progress;
}

/** The sockets that Node itself accepted, below any TLS. Drops those whose client has stopped reading. */
export class Transports {
  readonly #progress = new Map<HandledSocket, Progress>();
  readonly #limits: ConnectionLimits;
  #timer: NodeJS.Timeout | undefined;
  #nextKernelCheckAt = 0;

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
    const stalled: Stalled[] = [];
    for (const [socket, progress] of this.#progress) {
      const handle = socket._handle;
      if (!handle?.writeQueueSize) continue;
      const sent = handle.bytesWritten - handle.writeQueueSize;
      if (sent === progress.sent) stalled.push({ socket, fd: handle.fd, progress });
      else this.#progress.set(socket, { sent, at: now });
    }
    if (stalled.length === 0 || now < this.#nextKernelCheckAt) return;
    this.#nextKernelCheckAt = Infinity;
    void this.#dropUnlessReading(stalled, now).finally(() => {
      this.#nextKernelCheckAt = now + this.#limits.sendTimeoutMs / KERNEL_CHECKS_PER_TIMEOUT;
    });
  }

  /** The kernel asks for more only when a third of its buffer is free, so a slow client's progress shows there alone. */
  async #dropUnlessReading(stalled: readonly Stalled[], now: number): Promise<void> {
    const counts = await unacknowledgedBytes(stalled.map(({ fd }) => fd));
    for (const { socket, fd, progress } of stalled) {
      const hasMovedOn = this.#progress.get(socket) !== progress || !socket._handle?.writeQueueSize;
      if (hasMovedOn) continue;
      const unacknowledged = counts.get(fd) ?? progress.unacknowledged;
      if (unacknowledged !== progress.unacknowledged) Object.assign(progress, { unacknowledged, at: now });
      else if (now - progress.at >= this.#limits.sendTimeoutMs) socket.destroy();
    }
  }
}
