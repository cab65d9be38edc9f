import { once } from 'node:events';
import {
  createServer,
  type IncomingHttpHeaders,
  type RequestListener,
  type Server,
  type ServerResponse,
} from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import { IsInt } from 'class-validator';
import { type AppOptions, Body, generateWebhookSecret, Webhook, WebhookSender } from 'flintwork';
import { Webhook as Reference } from 'standardwebhooks';
import { serveApp } from '../support/serve';

export const secret = generateWebhookSecret();

export class OrderPaid {
  @IsInt() order!: number;
}

export class OrderEvents {
  @Webhook('order.paid')
  paid(@Body() _event: OrderPaid) {}
}

export interface Received {
  method: string;
  path: string;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** The payload, if the `standardwebhooks` package accepts the delivery. */
export function verified({ body, headers }: Received, key = secret) {
  return new Reference(key).verify(body, headers as Record<string, string>) as Record<string, unknown>;
}

const servers: Server[] = [];

afterEach(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** A receiver on loopback. `answer` gives a status, or nothing if it sees to the response itself. */
export async function startReceiver(
  answer: (count: number, response: ServerResponse) => number | void = () => 204,
  tls?: ServerOptions,
) {
  const received: Received[] = [];
  const receive: RequestListener = async (request, response) => {
    const chunks = await request.toArray().catch(() => undefined);
    if (!chunks) return;
    received.push({ method: request.method, path: request.url, headers: request.headers, body: Buffer.concat(chunks) });
    const status = answer(received.length, response);
    if (status) response.writeHead(status).end();
  };
  const server = tls ? createTlsServer(tls, receive) : createServer(receive);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}/hook`;
  const receiver = { port, url, received, connections: 0, target: { url, secret } };
  server.on('connection', () => receiver.connections++);
  return receiver;
}

/** An app whose sender may reach loopback, and retries at once. */
export async function startSender(options: AppOptions['webhookSender'] = {}, others: AppOptions = {}) {
  const client = await serveApp({
    webhooks: [OrderEvents],
    webhookSender: { allowPrivateAddresses: true, retry: { delayMs: 1 }, ...options },
    ...others,
  });
  return Object.assign(client, { sender: client.app.resolve(WebhookSender) });
}

export function rejection(promise: Promise<unknown>) {
  return promise.then(
    () => Promise.reject(new Error('It did not reject.')),
    (error) => error,
  );
}
