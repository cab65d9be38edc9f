import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { App, Controller, Get } from 'flintwork';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';
import { ENGINES } from '../support/engines';
import { deferred } from '../support/waiting';

describe.each(ENGINES)('socket.io on the %s engine', (engine) => {
  test.concurrent.each(['websocket', 'polling'])(
    'a %s client does not hold close(), and a request does',
    async (transport) => {
      const [began, mayEnd] = [deferred(), deferred()];
      @Controller()
      class Slow {
        @Get('/slow')
        async slow() {
          began.resolve();
          await mayEnd.promise;
          return 'whole';
        }
      }
      const plugins = [async (fastify) => void new Server(fastify.server)];
      const app = new App({ engine, routes: [Slow], plugins, logger: false, limits: { closeTimeoutMs: 60_000 } });
      const { url } = await app.listen({ port: 0, signals: false });
      const client = io(url, { transports: [transport], reconnection: false });
      await once(client as never, 'connect');
      const response = fetch(`${url}/slow`);
      await began.promise;
      // The client's next poll must have arrived.
      await sleep(100);

      const closed = app.close();
      await once(client as never, 'disconnect');
      mayEnd.resolve();
      expect(await (await response).text()).toContain('whole');
      await closed;
    },
    5000,
  );
});
