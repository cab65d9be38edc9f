// The ceiling for a JavaScript handler: values are converted, and nothing is checked.
import { announce, HEALTH, HOST, Shop } from './domain';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- the package's types leave out its socket functions
const uws = require('@trufflesuite/uws-js-unofficial');

interface Response {
  writeHeader(name: string, value: string): Response;
  end(body: string): void;
}

interface Request {
  getParameter(index: number): string;
  getQuery(name: string): string | undefined;
}

const shop = new Shop();
const health = JSON.stringify(HEALTH);
const send = (response: Response, json: string) => response.writeHeader('content-type', 'application/json').end(json);

uws
  .App()
  .get('/health', (response: Response) => send(response, health))
  .get('/products/:id', (response: Response, request: Request) => {
    const id = Number(request.getParameter(0));
    const limit = Number(request.getQuery('limit') || 10);
    send(response, JSON.stringify(shop.product(id, limit, request.getQuery('details') === 'true')));
  })
  .listen(HOST, 0, (socket: unknown) => {
    if (!socket) throw new Error('uWebSockets.js could not listen.');
    announce(uws.us_socket_local_port(socket));
  });
