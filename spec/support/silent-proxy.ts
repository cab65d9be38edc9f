import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { HOST } from './servers';

const stops: (() => void)[] = [];

afterAll(() => stops.splice(0).forEach((stop) => stop()));

/**
 * A TCP proxy to a loopback port that can go silent, as a firewall does that has forgotten its connections: it passes on
 * nothing, and closes nothing. It runs until the spec file ends.
 */
export async function startSilentProxy(serverPort: number) {
  const sockets: Socket[] = [];
  const passing = new Set<Socket>();
  let isSilent = false;
  let trigger: string | undefined;

  function silence() {
    isSilent = true;
    trigger = undefined;
    passing.clear();
  }

  function forward(client: Socket, from: Socket, to: Socket) {
    sockets.push(from);
    from.setNoDelay().on('error', () => undefined);
    from.on('data', (chunk) => {
      if (trigger && chunk.includes(trigger)) silence();
      if (passing.has(client)) to.write(chunk);
    });
    for (const event of ['end', 'close']) {
      from.on(event, () => {
        if (passing.has(client)) to.end();
      });
    }
  }

  const proxy = createServer({ allowHalfOpen: true }, (client) => {
    const server = connect({ port: serverPort, host: HOST, allowHalfOpen: true });
    if (!isSilent) passing.add(client);
    forward(client, client, server);
    forward(client, server, client);
  });
  await once(proxy.listen(0, HOST), 'listening');
  stops.push(() => {
    proxy.close();
    for (const socket of sockets) socket.destroy();
  });

  const { port } = proxy.address() as AddressInfo;
  return {
    port,
    silence,
    /** Goes silent when this text is about to pass. */
    silenceAt(text: string) {
      trigger = text;
    },
    /** New connections work again. Those from before stay silent for good. */
    resume() {
      isSilent = false;
      trigger = undefined;
    },
    /** The server's URL, by way of the proxy. */
    reroute: (url: string) => url.replace(`${HOST}:${serverPort}`, `${HOST}:${port}`),
  };
}
