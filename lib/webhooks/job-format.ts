import { HTTP_METHODS, type HttpMethod } from '../http/route-info';
import type { TraceHeaders } from '../observability/spans';
import { isRecord } from '../support';
import type { Delivery } from './attempt';
import { type Failure, REASONS } from './error';

// What is in this file is kept in Redis, and must be read by every later release. To change it, add a version.

export const QUEUE_NAME = 'webhooks';
/** BullMQ stores this with each job, and asks the worker for the wait of a type that it does not know. */
export const BACKOFF_TYPE = 'flintwork';

interface JobV1 {
  version: 1;
  id: string;
  name: string;
  method: HttpMethod;
  url: string;
  secrets: readonly string[];
  contentType: string | null;
  /** In base64. */
  body: string;
  /** Of the code that queued it. A reader that does not know this field passes over it. */
  trace?: TraceHeaders;
}

export function writeJob({ id, name, method, url, secrets, contentType, body }: Delivery, trace?: TraceHeaders): JobV1 {
  return {
    version: 1,
    id,
    name,
    method,
    url,
    secrets,
    contentType: contentType ?? null,
    body: body.toString('base64'),
    ...(trace && { trace }),
  };
}

function isV1(data: unknown): data is JobV1 {
  if (!isRecord(data) || data.version !== 1) return false;
  const { id, name, method, url, secrets, contentType, body } = data;
  return (
    HTTP_METHODS.includes(method as HttpMethod) &&
    Array.isArray(secrets) &&
    secrets.length > 0 &&
    [id, name, url, body, contentType ?? '', ...secrets].every((value) => typeof value === 'string')
  );
}

export function readJob(data: unknown): Delivery | Failure {
  if (isV1(data)) {
    const { id, name, method, url, secrets, contentType, body } = data;
    return { id, name, method, url, secrets, contentType: contentType ?? undefined, body: Buffer.from(body, 'base64') };
  }
  const version = isRecord(data) ? data.version : undefined;
  const isOther = typeof version === 'number' && version !== 1;
  return {
    reason: 'format',
    problem: isOther ? `its job has version ${version}, and this release reads only 1` : 'its job is damaged',
  };
}

/** A damaged trace is no reason to hold a delivery back. */
export function readTrace(data: unknown): TraceHeaders | undefined {
  const trace = isRecord(data) ? data.trace : undefined;
  const isWhole = isRecord(trace) && Object.values(trace).every((value) => typeof value === 'string');
  return isWhole ? (trace as TraceHeaders) : undefined;
}

/** BullMQ keeps one line of text about a failure. */
export function writeFailure({ reason, status, problem }: Failure): string {
  return `${reason}${status === undefined ? '' : ` ${status}`}: ${problem}`;
}

/** A line that BullMQ wrote itself, as for a job whose workers kept dying, has the reason `queue`. */
export function readFailure(line = ''): Failure {
  const [, word, status, problem = ''] = /^(\w+)(?: (\d+))?: ([^]*)$/.exec(line) ?? [];
  const reason = REASONS.find((known) => known === word);
  return reason ? { reason, problem, status: status ? Number(status) : undefined } : { reason: 'queue', problem: line };
}
