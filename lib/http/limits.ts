/** Limits on one request. Any level may set them. */
export interface RequestLimits {
  /** Bytes in a body, counted after decompression; in a multipart body, in its text fields. 1 MiB by default. */
  body: number;
  /** Bytes in all of a request's uploaded files; 100 MiB by default. */
  upload: number;
  /** Levels of nesting in JSON, or in a form's field names; 64 by default. */
  depth: number;
  /** Fields in a form or multipart body; 1000 by default. */
  fields: number;
  /** Files in a multipart body; 100 by default. */
  files: number;
  /** Failures listed in one 400 answer; 100 by default. */
  errors: number;
  /** Bytes in one WebSocket message from a client; 1 MiB by default. */
  message: number;
  /** Bytes that may wait for a WebSocket client to read them; 16 MiB by default. */
  backlog: number;
  /** How long guards and handler may take together, before the answer is 503. There is no limit by default. */
  handlerTimeoutMs?: number;
}

export const REQUEST_LIMITS: Readonly<RequestLimits> = {
  body: 1024 * 1024,
  upload: 100 * 1024 * 1024,
  depth: 64,
  fields: 1000,
  files: 100,
  errors: 100,
  message: 1024 * 1024,
  backlog: 16 * 1024 * 1024,
  handlerTimeoutMs: Infinity,
};
