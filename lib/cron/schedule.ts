import type * as Croner from 'croner';
import { badOption, messageOf } from '../errors';
import type { CronRecord } from './decorator';

/** A timer does not follow a change of the clock, or count the time that a machine sleeps. */
const LONGEST_WAIT_MS = 30_000;

/** The times that one `@Cron` names. A tick is such a time, in milliseconds, and so is the same in every process. */
export class Schedule {
  readonly #times: Croner.Cron;

  /** `job` names it in errors. */
  constructor(job: string, { pattern, timeZone }: CronRecord) {
    const { Cron } = require('croner') as typeof Croner;
    const refusal = (problem: string, cause?: unknown): Error =>
      badOption(`${job} has @Cron('${String(pattern)}'), which could never run.\n${problem}`, cause);
    // Croner takes text with a colon for a single date.
    if (typeof pattern !== 'string' || pattern.includes(':')) throw refusal("Give a pattern such as '30 3 * * *'.");
    if (timeZone !== undefined && !isTimeZone(timeZone))
      throw refusal(`'${timeZone}' is no time zone. Give an IANA name such as 'Europe/Berlin'.`);
    try {
      this.#times = new Cron(pattern, { timezone: timeZone, mode: '5-or-6-parts' });
    } catch (error) {
      throw refusal(messageOf(error), error);
    }
    if (this.#tickAfter(Date.now()) === Infinity) throw refusal('No date fits it.');
  }

  /** Calls `onTick` at each tick. Of several that pass while the process is held up, it gets the first. */
  follow(onTick: (tick: number) => void): () => void {
    let tick = this.#tickAfter(Date.now());
    let timer: NodeJS.Timeout;
    const wait = (): void => {
      const now = Date.now();
      if (now >= tick) {
        onTick(tick);
        tick = this.#tickAfter(now);
      }
      timer = setTimeout(wait, Math.min(tick - now, LONGEST_WAIT_MS));
    };
    wait();
    return () => clearTimeout(timer);
  }

  #tickAfter(time: number): number {
    return this.#times.nextRun(new Date(time))?.getTime() ?? Infinity;
  }
}

function isTimeZone(timeZone: string): boolean {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
    return true;
  } catch {
    return false;
  }
}
