import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readEnvFile } from '../app/env-file';
import { messageOf } from '../errors';

/** An open event stream would otherwise hold up each reload for the app's whole `closeTimeoutMs`. */
const STOP_TIMEOUT_MS = 3000;

/** Keeps at most one process of an app, so that a new one never finds the port taken by the last. */
export class Reloader {
  readonly #module: string;
  readonly #envFile: string | undefined;
  #child: ChildProcess | undefined;
  #queue = Promise.resolve();
  #isDue = false;
  #isClosed = false;

  constructor(module: string, envFile?: string) {
    this.#envFile = envFile;
    this.#module = module;
  }

  reload(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.#queue = this.#queue.then(async () => {
      await this.#stop();
      this.#isDue = false;
      if (!this.#isClosed) this.#start();
    });
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.#queue.then(() => this.#stop());
  }

  #start(): void {
    let env = process.env;
    try {
      if (this.#envFile !== undefined) env = { ...readEnvFile(this.#envFile), ...env };
    } catch (error) {
      console.error(`flintwork: ${messageOf(error)}\nThe app starts at the next change of its source.`);
      return;
    }
    const child = spawn(process.execPath, ['--enable-source-maps', this.#module], { stdio: 'inherit', env });
    const ended = (how: string): void => {
      if (this.#child !== child) return;
      this.#child = undefined;
      // Ctrl-C may end the app before this process has heard of it.
      if (this.#isClosed || how === 'SIGINT') return;
      console.error(`flintwork: the app ended (${how}). It starts again at the next change.`);
    };
    this.#child = child;
    child.on('error', ({ message }) => ended(message));
    child.on('exit', (code, signal) => ended(signal ?? `exit code ${code}`));
  }

  async #stop(): Promise<void> {
    const child = this.#child;
    if (!child) return;
    this.#child = undefined;
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    child.kill('SIGTERM');
    await once(child, 'exit');
    clearTimeout(timer);
  }
}
