import { messageOf } from '../../errors';
import { answerWorkers, callProcess, isOwnWorker } from '../../support/worker-calls';
import { ExpiringMap } from './expiring-map';
import { type Arguments, type OperationName, OPERATIONS, type State } from './operations';

const CALL = 'change sign-in state';
const TIMEOUT_MS = 2000;

interface Call {
  name: OperationName;
  keys: readonly string[];
  args: Arguments;
}

/** In the primary process: holds one state for all workers, which outlives each of them. */
export function keepStateForWorkers(): void {
  const map = new ExpiringMap();
  answerWorkers(CALL, ({ name, keys, args }: Call) => OPERATIONS[name].inMemory(map, keys, args));
}

/** In this process, or under `workers` in the primary one. */
export class MemoryState implements State {
  readonly #map = new ExpiringMap();

  run: State['run'] = async (name, keys, args, onOutage) => {
    if (!isOwnWorker()) return OPERATIONS[name].inMemory(this.#map, keys, args);
    try {
      return await callProcess<number>(process, CALL, TIMEOUT_MS, { name, keys, args } satisfies Call);
    } catch (error) {
      onOutage(messageOf(error));
      return undefined;
    }
  };
}
