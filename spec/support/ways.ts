import { type Serve, serveApp } from './serve';

async function hooked(fastify) {
  fastify.addHook('onRequest', (_request, _reply, done) => done());
}

const WAYS: [string, Serve][] = [
  ['fast lane', (options, client) => serveApp({ engine: 'native', ...options }, client)],
  [
    'native engine through Fastify',
    (options, client) =>
      serveApp({ engine: 'native', ...options, plugins: [hooked, ...(options.plugins ?? [])] }, client),
  ],
  ['node engine', (options, client) => serveApp({ engine: 'node', ...options }, client)],
];

/** Declares the same tests for each way that a request can take to its handler. */
export function onEachWay(title: string, tests: (serve: Serve, isLane: boolean) => void) {
  describe.each(WAYS)(`${title} (%s)`, (name, serve) => tests(serve, name === 'fast lane'));
}
