import { inspect } from 'node:util';
import type { Context } from '../http/context';
import { byDeadline, isRecord } from '../support';

/** A service that can tell whether it works. */
export interface HealthCheck {
  /** It fails by throwing, or by giving `false` or `{ status: 'down' }`. It may be async. */
  check(): unknown;
}

export type CheckStatus = 'ok' | 'failed';

function statusOf(value: unknown): unknown {
  return isRecord(value) ? value.status : undefined;
}

/** Terminus's indicators give `{ redis: { status: 'down' } }`, and its service gives `{ status: 'error' }`. */
function isFailure(result: unknown): boolean {
  if (!isRecord(result)) return result === false;
  return result.status === 'error' || [result, ...Object.values(result)].some((each) => statusOf(each) === 'down');
}

/** Runs one check for all the probes that ask at the same time, and logs each change of its status. */
export class CheckRunner {
  #running: Promise<CheckStatus> | undefined;
  #status: CheckStatus = 'ok';

  constructor(
    readonly name: string,
    private readonly check: () => unknown,
    private readonly timeoutMs: number,
  ) {}

  status(ctx: Context): Promise<CheckStatus> {
    this.#running ??= this.#run(ctx).finally(() => {
      this.#running = undefined;
    });
    return this.#running;
  }

  async #run(ctx: Context): Promise<CheckStatus> {
    try {
      const result = await byDeadline(this.timeoutMs, this.check());
      if (isFailure(result)) throw new Error(`It gave ${inspect(result)}.`);
      if (this.#status === 'failed') ctx.log.info(`The health check ${this.name} passes again`);
      this.#status = 'ok';
    } catch (error) {
      if (this.#status === 'ok') ctx.reportUnexpected(error, `The health check ${this.name} failed`);
      this.#status = 'failed';
    }
    return this.#status;
  }
}
