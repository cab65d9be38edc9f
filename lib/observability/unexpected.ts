import { attempt, isThenable, type Logger, type Shutdown } from '../support';
import { sendToSentry } from './sentry';
import { recordException } from './spans';

/** Logs an unexpected error with this message and these fields, and reports it. It never throws. */
export type Report = (error: unknown, message: string, fields?: object) => void;

/** Who is told of an error, apart from the tracers. */
export interface Audience {
  log: Logger;
  hooks: readonly ((error: unknown) => unknown)[];
  /** It waits for the hooks that are async. */
  shutdown?: Shutdown;
  /** Fastify's, or the fast lane's. */
  request?: object;
}

/** Every unexpected error passes through here, once. */
export function reportUnexpected(audience: Audience, error: unknown, message: string, fields?: object): void {
  const { log, hooks, shutdown, request } = audience;
  log.error({ ...fields, err: error }, message);
  const tell = (who: string, call: () => unknown): void => {
    // Only logged, since to report it could start a loop.
    const told = attempt(call, (failure) => log.error({ err: failure }, `${who} failed`));
    if (isThenable(told)) shutdown?.track(Promise.resolve(told));
  };
  tell('Reporting to OpenTelemetry', () => recordException(error, message, request));
  tell('Reporting to Sentry', () => sendToSentry(error));
  for (const hook of hooks) tell('An unexpectedError hook', () => hook(error));
}
