/** Limits on one request. Any level may set them. */
export interface RequestLimits {
  /** Bytes in a body, counted after decompression; in a multipart body, in its text fields. */
  body: number;
  /** Bytes in all of a request's uploaded files. */
  upload: number;
  /** Levels of nesting in JSON, or in a form's field names. */
  depth: number;
  /** Fields in a form or multipart body. */
  fields: number;
  /** Files in a multipart body. */
  files: number;
  /** Failures listed in one 400 answer. */
  errors: number;
  /** Bytes in one WebSocket message from a client. */
  message: number;
  /** Bytes that may wait for a WebSocket client to read them. */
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
