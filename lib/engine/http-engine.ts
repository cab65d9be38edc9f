import type { IncomingMessage, Server } from 'node:http';
import { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
import { ImproperlyConfigured } from '../http/exceptions';
import type { Catalog } from './catalog';
import { Connections } from './connections';
import { answerDirectly } from './direct-answer';
import type { ConnectionLimits, Engine, EngineName, RequestListener } from './engine';
import { applyLimits } from './limits';
import type { StaticStore } from './static-store';

const WIND_DOWN_INTERVAL_MS = 10;

/** What differs between the engines. */
export interface EngineParts {
  name: EngineName;
  catalog: Catalog;
  createServer(connections: Connections): Server;
  /** Whether the stores were already searched for this request, in vain. Asked once for each request. */
  hasMissed(request: IncomingMessage): boolean;
}

/** What the engines share: limits, direct answers from JavaScript, and the way they close. */
export class HttpEngine implements Engine {
  readonly name: EngineName;
  readonly #parts: EngineParts;
  readonly #limits: ConnectionLimits;
  readonly #connections: Connections;
  #server: Server | undefined;
  #closed: Promise<void> | undefined;

  constructor(parts: EngineParts, limits: ConnectionLimits) {
    this.name = parts.name;
    this.#parts = parts;
    this.#limits = limits;
    this.#connections = new Connections(limits);
  }

  createServer(listener: RequestListener): Server {
    const { catalog, createServer, hasMissed } = this.#parts;
    const server = createServer(this.#connections);
    applyLimits(server, this.#limits);
    this.#connections.watch(server);
    server.on('request', (request, response) => {
      if (this.#closed) response.shouldKeepAlive = false;
      if (!hasMissed(request) && catalog.mayMatch && answerDirectly(catalog, request, response)) return;
      listener(request, response);
    });
    return (this.#server = server);
  }

  createStore(maxBytes: number): StaticStore {
    if (maxBytes >= 0) return this.#parts.catalog.createStore(maxBytes);
    throw new ImproperlyConfigured(`maxBytes is ${maxBytes}. Give it a number of bytes.`, { code: 'FW_BAD_OPTION' });
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#close());
  }

  async #close(): Promise<void> {
    if (this.#server) await this.#drain(this.#server);
    this.#parts.catalog.close();
  }

  async #drain(server: Server): Promise<void> {
    // The callback also runs, with an error of no interest, when Fastify has closed the server first.
    const closed = new Promise((resolve) => server.close(resolve));
    const windDown = (): void => {
      this.#connections.closeIdle();
      this.#connections.windDown();
    };
    windDown();
    const ticker = setInterval(windDown, WIND_DOWN_INTERVAL_MS);
    const deadline = setTimeout(() => {
      server.closeAllConnections();
      this.#connections.destroyAll();
    }, this.#limits.closeTimeoutMs);
    await closed;
    clearInterval(ticker);
    clearTimeout(deadline);
  }
}
