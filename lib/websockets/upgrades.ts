import { EventEmitter } from 'node:events';
import { IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type FindMyWay from 'find-my-way';
import { constraintsFor, constraintsOf, type HostRouting } from '../routing/host-routing';
import { ignore } from '../support';

const ASKED = Symbol('asked to upgrade');

/** Node does not take a connection back after an upgrade request, whoever answers it: a guard, a hook or another route. */
function closeAfterAnswer(socket: Duplex & { _httpMessage?: ServerResponse }): void {
  const response = socket._httpMessage;
  if (!response) return;
  response.shouldKeepAlive = false;
  response.once('finish', () => socket.end(() => socket.destroy()));
}

/**
 * Hands each WebSocket handshake to its route.
 *
 * Once a server has an `upgrade` listener, Node gives it every request with that header, such as a Java client's POST
 * with `Upgrade: h2c`, and leaves the body unread. Here, all but the handshakes for our routes stay ordinary requests.
 */
export class Upgrades {
  readonly #router: FindMyWay.Instance<FindMyWay.HTTPVersion.V1>;

  constructor(server: Server, hosts: HostRouting) {
    this.#router = hosts.createRouter();
    const isWanted = (request: IncomingMessage): boolean =>
      server.listenerCount('upgrade') > 1 || this.#sourceFor(request) !== undefined;
    if ('shouldUpgradeCallback' in server) server.shouldUpgradeCallback = isWanted;
    else Upgrades.#filterOnOldNode(server, isWanted);

    server.on('upgrade', (request: IncomingMessage, socket: Duplex, head: Buffer) => {
      // Nothing listens any more once the app is closing.
      const isTaken = this.#sourceFor(request)?.emit('upgrade', request, socket, head);
      if (isTaken) closeAfterAnswer(socket);
      else if (isTaken === false) socket.destroy();
    });
  }

  /** What emits `upgrade` for a route with these paths, which are in the router's syntax. */
  sourceFor(paths: readonly string[], host: string | undefined): EventEmitter {
    const constraints = constraintsOf(host);
    const source = new EventEmitter();
    for (const path of paths)
      if (!this.#router.hasRoute('GET', path, constraints))
        this.#router.on('GET', path, { constraints }, ignore, source);
    return source;
  }

  #sourceFor(request: IncomingMessage): EventEmitter | undefined {
    const { method, url, headers } = request;
    if (method !== 'GET' || headers.upgrade?.toLowerCase() !== 'websocket') return undefined;
    return this.#router.find('GET', url!, constraintsFor(request))?.store as EventEmitter | undefined;
  }

  /** Before `shouldUpgradeCallback`, Node decides by the request's `upgrade` property. */
  static #filterOnOldNode(server: Server, isWanted: (request: IncomingMessage) => boolean): void {
    class Request extends IncomingMessage {
      declare [ASKED]: boolean;

      get upgrade(): boolean {
        return this[ASKED] && (this.method === 'CONNECT' || isWanted(this));
      }

      set upgrade(asked: boolean) {
        this[ASKED] = asked;
      }
    }
    const option = Object.getOwnPropertySymbols(server).find(({ description }) => description === 'IncomingMessage');
    if (option) Reflect.set(server, option, Request);
  }
}
