import type { Cluster, Redis } from 'ioredis';
import type { Ioredis } from './client';
import { refreshSlots } from './cluster';
import type { RedisConnection } from './connection';

/** `run_id` is new at each start. `master_replid2` is new when a server that has kept running is made master again. */
const IDS = /^(?:run_id|master_replid2):\w+/gm;
const REFUSED = /^NOPERM|^ERR unknown command/;

function mastersOf(client: Ioredis): Redis[] {
  return client.isCluster ? (client as Cluster).nodes('master') : [client as Redis];
}

/**
 * Tells when Redis may have gone back to older data, as it does when it restarts from a snapshot or fails over.
 * Either puts us on another socket, so the servers are asked only when our sockets to the masters have changed.
 */
export class ServerIdentity {
  /** The same in every process, until a master restarts, is replaced, joins or leaves. As of the last `update`. */
  name = '';
  readonly #connection: RedisConnection;
  readonly #onUnknown: (why: string) => void;
  #sockets = new Set<Redis['stream']>();
  #asking: Promise<void> | undefined;

  /** `onUnknown` is called for a server that will not say who it is. */
  constructor(connection: RedisConnection, onUnknown: (why: string) => void) {
    this.#connection = connection;
    this.#onUnknown = onUnknown;
  }

  async update(): Promise<void> {
    while (!this.#isCurrent()) {
      this.#asking ??= this.#askAll().finally(() => {
        this.#asking = undefined;
      });
      await this.#asking;
    }
  }

  #isCurrent(): boolean {
    const masters = mastersOf(this.#connection.ready());
    const areAllKnown = masters.every(({ stream }) => this.#sockets.has(stream));
    return areAllKnown && masters.length > 0 && masters.length === this.#sockets.size;
  }

  async #askAll(): Promise<void> {
    const client = this.#connection.ready();
    // A Cluster forgets a master whose connection has dropped.
    if (client.isCluster) await this.#connection.inTime(refreshSlots(client as Cluster));
    const answers = await this.#connection.inTime(Promise.all(mastersOf(client).map((master) => this.#ask(master))));
    const ids = answers.flatMap((answer) => answer.ids);
    this.name = ids.sort().join(' ');
    this.#sockets = new Set(answers.map(({ socket }) => socket));
  }

  async #ask(server: Redis): Promise<{ ids: string[]; socket: Redis['stream'] }> {
    const info = await server.info().catch((error: Error) => {
      if (!REFUSED.test(error.message)) throw error;
      return '';
    });
    if (!info.includes('run_id:')) this.#onUnknown(info ? 'INFO gives no run_id' : 'the server refuses INFO');
    return { ids: info.match(IDS) ?? [], socket: server.stream };
  }
}
