import { constants } from 'node:os';

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;
/** One Ctrl-C arrives twice under npm: from the terminal, and passed on. */
const ECHO_MS = 1000;

/** Each closes one app, and tells whether that went well. */
const drains = new Set<() => Promise<boolean>>();
let drainingSince: number | undefined;

async function onSignal(signal: NodeJS.Signals): Promise<void> {
  if (drainingSince !== undefined) {
    if (Date.now() - drainingSince > ECHO_MS) process.exit(128 + constants.signals[signal]);
    return;
  }
  drainingSince = Date.now();
  const isAlone = process.listenerCount(signal) === 1;
  const outcomes = await Promise.all([...drains].map((drain) => drain()));
  if (!outcomes.every(Boolean)) process.exitCode = 1;
  // A program that listens for the signal too has work of its own to finish.
  if (isAlone) process.exit();
  drainingSince = undefined;
  stopListeningIfIdle();
}

function stopListeningIfIdle(): void {
  if (drains.size === 0 && drainingSince === undefined) for (const signal of SIGNALS) process.off(signal, onSignal);
}

/** Has SIGTERM and SIGINT call `drain`, and then end the process. Gives a function that withdraws it. */
export function drainOnSignal(drain: () => Promise<boolean>): () => void {
  // First, so that listeners added with `once` can still be counted.
  for (const signal of SIGNALS)
    if (!process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal);
  drains.add(drain);
  return () => {
    drains.delete(drain);
    stopListeningIfIdle();
  };
}
