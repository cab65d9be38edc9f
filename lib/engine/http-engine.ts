import type { IncomingMessage, Server } from 'node:http';
import { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import { badOption } from '../errors';
import type { Catalog } from './catalog';
import { Connections } from './connections';
import { watchDescriptors } from './descriptors';
import { answerDirectly } from './direct-answer';
import type { ConnectionLimits, EngineName, LogError, RequestListener } from './engine';
import type { Lane } from './lane';
import { applyLimits } from './limits';
import { unclaimedRequests } from './other-listeners';
import { continueOnFirstRead, guardLaterListeners, refuseBadHost } from './request-head';
import type { StaticStore } from './static-store';

const WIND_DOWN_INTERVAL_MS = 10;
/** How long a plugin has to close its own WebSockets and long polls in an orderly way. */
const OTHER_LISTENERS_GRACE_MS = 1000;

/** What differs between the engines. */
export interface EngineParts {
  name: EngineName;
  catalog: Catalog;
  createServer(connections: Connections): Server;
  setLane?(server: Server, lane: Lane): void;
  /** Whether the stores were already searched for this request, in vain. Asked once for each request. */
  hasMissed(request: IncomingMessage): boolean;
}

/** Owns one app's sockets and StaticCache stores: limits, direct hits from JavaScript, and the way to close. */
export class Engine {
  readonly name: EngineName;
  readonly #parts: EngineParts;
  readonly #limits: ConnectionLimits;
  readonly #connections: Connections;
  readonly #logError: LogError;
  #server: Server | undefined;
  #closed: Promise<void> | undefined;

  constructor(parts: EngineParts, limits: ConnectionLimits, logError: LogError) {
    this.name = parts.name;
    this.#parts = parts;
    this.#limits = limits;
    this.#logError = logError;
    this.#connections = new Connections(limits);
  }

  /** For Fastify's `serverFactory`; called once. Direct hits never reach `listener`. */
  createServer(listener: RequestListener): Server {
    const { catalog, createServer, hasMissed } = this.#parts;
    const server = createServer(this.#connections);
    applyLimits(server, this.#limits);
    this.#connections.watch(server);
    server.on('request', (request, response) => {
      unclaimedRequests.delete(request);
      if (this.#closed) response.shouldKeepAlive = false;
      const isMiss = hasMissed(request);
      if (refuseBadHost(request, response)) return;
      if (!isMiss && catalog.mayMatch && answerDirectly(catalog, request, response, this.#logError)) return;
      listener(request, response);
    });
    continueOnFirstRead(server);
    guardLaterListeners(server);
    watchDescriptors(server, this.#logError);
    this.#server = server;
    return server;
  }

  /** Only the native engine has a fast lane. Call it after `createServer`. */
  setLane(lane: Lane): void {
    this.#parts.setLane?.(this.#server!, lane);
  }

  createStore(maxBytes: number): StaticStore {
    if (maxBytes >= 0) return this.#parts.catalog.createStore(maxBytes);
    throw badOption(`maxBytes is ${maxBytes}. Give it a number of bytes.`);
  }

  /**
   * Stops accepting, lets running requests finish until `closeTimeoutMs`, drops what is left, and frees the thread
   * and the stores. It may be called twice, and before listening. For `graceMs`, connections that look idle stay open,
   * since a request may be on its way.
   */
  close(graceMs = 0): Promise<void> {
    this.#closed ??= this.#close(graceMs);
    return this.#closed;
  }

  async #close(graceMs: number): Promise<void> {
    if (this.#server) await this.#drain(this.#server, graceMs);
    this.#parts.catalog.close();
  }

  /** Keeps idle connections open, until the function that it gives is called. */
  #spareIdle(server: Server): () => void {
    // From here on every answer comes from JavaScript, and so tells its client not to use the connection again.
    this.#parts.catalog.close();
    // `server.close` closes idle connections through this method, and Fastify may call it before we do.
    const closeIdle = server.closeIdleConnections.bind(server);
    server.closeIdleConnections = () => undefined;
    return () => {
      server.closeIdleConnections = closeIdle;
      closeIdle();
    };
  }

  async #drain(server: Server, graceMs: number): Promise<void> {
    const endGrace = graceMs > 0 ? this.#spareIdle(server) : undefined;
    // The callback also runs, with an error of no interest, when Fastify has closed the server first.
    const closed = new Promise((resolve) => server.close(resolve));
    if (endGrace) {
      await Promise.race([closed, sleep(Math.min(graceMs, this.#limits.closeTimeoutMs), undefined, { ref: false })]);
      endGrace();
    }
    this.#connections.windDown();
    const ticker = setInterval(() => this.#connections.windDown(), WIND_DOWN_INTERVAL_MS);
    const others = setInterval(() => this.#connections.endHeldByOtherListeners(), OTHER_LISTENERS_GRACE_MS);
    const deadline = setTimeout(() => {
      server.closeAllConnections();
      this.#connections.destroyAll();
    }, this.#limits.closeTimeoutMs);
    await closed;
    clearInterval(ticker);
    clearInterval(others);
    clearTimeout(deadline);
  }
}
