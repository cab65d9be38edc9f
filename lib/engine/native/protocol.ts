// What JavaScript and the addon's thread say to each other. addon/protocol.h describes each record.

export const RECORD_BYTES = 16;
export const ARGUMENT_SHIFT = 8;
export const KIND_MASK = 0xff;

/** Consumed input is reported in steps of this size, so most requests need no report. */
export const CONSUMED_STEP = 64 * 1024;

export const Event = {
  open: 1,
  data: 2,
  end: 3,
  headTimeout: 4,
  flushed: 5,
  closed: 6,
  drained: 7,
  silence: 8,
} as const;

export const DataFlag = { missed: 1, passthrough: 2 } as const;
/** Above the flags is the length of the head, if the data is one whole request. */
export const HEAD_LENGTH_SHIFT = 3;

export const Command = {
  write: 1,
  consumed: 2,
  confirm: 3,
  probe: 4,
  end: 5,
  close: 6,
  abort: 7,
  noDelay: 8,
  keepAlive: 9,
  closeIdle: 10,
  abortAll: 11,
  setTime: 12,
} as const;

export const Time = { head: 0, idle: 1, advertisedIdle: 2, silence: 3 } as const;

export interface ConnectionId {
  readonly slot: number;
  readonly generation: number;
}

export function padded(length: number): number {
  return (length + 3) & ~3;
}
