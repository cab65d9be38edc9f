import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { failFastRedis } from '../../lib/redis/client';

const TLS_HANDSHAKE = 0x16;

it.each(['rediss', 'REDISS', ' rediss'])('"%s://" starts TLS and names the server', async (scheme) => {
  const server = createServer().listen(0, 'localhost');
  await once(server, 'listening');
  const client = failFastRedis(`${scheme}://:secret@localhost:${(server.address() as AddressInfo).port}`);
  client.on('error', () => undefined);
  const [socket] = (await once(server, 'connection')) as [Socket];
  const [bytes] = (await once(socket, 'data')) as [Buffer];
  client.disconnect();
  socket.destroy();
  server.close();

  expect(bytes[0]).toBe(TLS_HANDSHAKE);
  expect(bytes.includes('localhost')).toBe(true);
  expect(bytes.includes('secret')).toBe(false);
});
