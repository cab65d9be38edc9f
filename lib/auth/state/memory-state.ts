import { messageOf } from '../../errors';
import { answerWorkers, callProcess, isOwnWorker } from '../../workers/channel';
import { ExpiringMap } from './expiring-map';
import { type Arguments, type OperationName, OPERATIONS, type State } from './operations';

const CALL = 'change sign-in state';
const TIMEOUT_MS = 2000;

interface Call {
  name: OperationName;
  keys: readonly string[];
  args: Arguments;
  /** When the worker gives up, by the clock that it shares with the primary. */
  deadline: number;
}

/** In the primary process: holds one state for all workers, which outlives each of them. */
export function keepStateForWorkers(): void {
  const map = new ExpiringMap();
  answerWorkers(CALL, ({ name, keys, args, deadline }: Call) => {
    const operation = OPERATIONS[name];
    if (Date.now() > deadline && !operation.mayRunLate) throw new Error('The call came too late.');
    return operation.inMemory(map, keys, args);
  });
}

/** In this process, or under `workers` in the primary one. */
export class MemoryState implements State {
  readonly #map = new ExpiringMap();

  run: State['run'] = async (name, keys, args, onOutage) => {
    if (!isOwnWorker()) return OPERATIONS[name].inMemory(this.#map, keys, args);
    try {
      const call: Call = { name, keys, args, deadline: Date.now() + TIMEOUT_MS };
      return await callProcess<number>(process, CALL, TIMEOUT_MS, call);
    } catch (error) {
      onOutage(messageOf(error));
      return undefined;
    }
  };
}
