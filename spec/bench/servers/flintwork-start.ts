import { App, type AppOptions } from 'flintwork';
import { announce, HOST, LOGS } from './domain';

/** Not to standard output, which is the harness's. */
export const logToFile = () => ({ file: `${process.env.BENCH_FOLDER}/${process.pid}.log` });

export async function start(options: AppOptions) {
  const engine = process.env.BENCH_ENGINE === 'node' ? 'node' : undefined;
  const app = new App({ logger: LOGS ? undefined : false, ...options, engine });
  const { port } = await app.listen({ port: 0, host: HOST });
  // Unnoticed, a fall-back to the Node engine would be measured under the wrong name.
  if (app.engine !== (engine ?? 'native')) throw new Error('The addon did not load. Build it with: npm run build');
  announce(port);
}
