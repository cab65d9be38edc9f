/** `taken`: another process has dealt with this tick. `busy`: another process is still running an earlier one. */
export type Claim = 'granted' | 'taken' | 'busy';

/** Decides which process runs a job's tick. */
export interface JobLock {
  claim(job: string, tick: number): Promise<Claim>;
  /** Does nothing unless this process holds the job. */
  release(job: string): Promise<unknown>;
  close?(): void;
}

/** For a process that is alone. */
export const NO_LOCK: JobLock = {
  claim: async () => 'granted',
  release: async () => undefined,
};
