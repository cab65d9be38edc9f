import { inSpan, inTrace } from '../observability/spans';
import type { Report } from '../observability/unexpected';
import { ignore, type Logger } from '../support';
import type { JobLock } from './lock';

/** One method of one service, which runs once at a time. */
export class Job {
  #lastTick = 0;
  #isRunning = false;

  constructor(
    private readonly name: string,
    private readonly work: () => unknown,
    private readonly lock: JobLock,
    private readonly log: Logger,
    private readonly report: Report,
  ) {}

  /** It never rejects. */
  async onTick(tick: number): Promise<void> {
    // A method may have several schedules, which meet.
    if (tick <= this.#lastTick) return;
    this.#lastTick = tick;
    if (this.#isRunning) return this.#reportBusy();
    this.#isRunning = true;
    const isGranted = await this.#claim(tick);
    if (isGranted) await this.#run();
    this.#isRunning = false;
  }

  async #claim(tick: number): Promise<boolean> {
    const { name, lock } = this;
    try {
      const claim = await lock.claim(name, tick);
      if (claim === 'busy') this.#reportBusy();
      return claim === 'granted';
    } catch (error) {
      this.report(error, `The job ${name} skips a tick, because its lock is out of reach`, { job: name });
      // A claim that ran out of time may yet be granted.
      lock.release(name).catch(ignore);
      return false;
    }
  }

  async #run(): Promise<void> {
    const { name, lock } = this;
    const attributes = { 'code.function.name': name };
    await inTrace(undefined, () => inSpan(name, { attributes }, () => this.#workOrReport()));
    try {
      await lock.release(name);
    } catch (error) {
      this.log.warn({ job: name, err: error }, `The lock of the job ${name} could not be released`);
    }
  }

  async #workOrReport(): Promise<void> {
    try {
      await this.work();
    } catch (error) {
      this.report(error, `The job ${this.name} failed`, { job: this.name });
    }
  }

  #reportBusy(): void {
    this.log.warn({ job: this.name }, `The job ${this.name} skips a tick, because its last run has not ended`);
  }
}
