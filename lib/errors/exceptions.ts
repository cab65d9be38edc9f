import { STATUS_CODES } from 'node:http';
/* eslint-disable no-restricted-imports -- The released type of `HttpException` names these. They are types only. */
import type { HeadersInit } from '../http/headers';
import type { HttpResponse } from '../http/response';
/* eslint-enable no-restricted-imports */

export type ExceptionDetail = string | readonly unknown[] | object;

export interface HttpExceptionOptions {
  status?: number;
  headers?: HeadersInit;
  /** More members for the body, beside `detail`. */
  extra?: Record<string, unknown>;
  /** Sent in place of the `{ detail }` body. */
  response?: HttpResponse;
  cause?: unknown;
}

export function statusPhrase(status: number): string {
  return STATUS_CODES[status] ?? 'Error';
}

/**
 * An error that answers the request with `{ "detail": … }`.
 *
 * @example
 * class OutOfStock extends HttpException {
 *   static override status = 409;
 *   static override detail = 'That item is sold out.';
 * }
 */
export class HttpException extends Error {
  /** The default status of this class. */
  static status = 500;
  /** The default detail of this class; left out, the status phrase. */
  static detail: ExceptionDetail | undefined;

  status: number;
  detail: ExceptionDetail;
  headers: HeadersInit;
  extra: Record<string, unknown> | undefined;
  response: HttpResponse | undefined;

  constructor(detail?: ExceptionDetail, options: HttpExceptionOptions = {}) {
    const status = options.status ?? options.response?.givenStatus ?? new.target.status;
    const shown = detail ?? new.target.detail ?? statusPhrase(status);
    super(typeof shown === 'string' ? shown : statusPhrase(status), 'cause' in options ? options : undefined);
    this.name = new.target.name;
    this.status = status;
    this.detail = shown;
    this.headers = options.headers ?? {};
    this.extra = options.extra;
    this.response = options.response;
  }
}

export class ValidationError extends HttpException {
  static override status = 400;
}

/** One reason why a request's input was refused. */
export interface InputFailure {
  /** Where the value was: its source, then the names and indexes that lead to it. */
  loc: (string | number)[];
  /** The rule that failed. */
  type: string;
  msg: string;
  /** The rule's arguments, such as `[8]` for `@MinLength(8)`. It is not enumerable, so it is not sent. */
  readonly args?: readonly unknown[];
  /** The rule's `context` option, or a Standard Schema's own issue. It is not enumerable either. */
  readonly context?: Readonly<Record<string, unknown>>;
}

export class RequestValidationError extends ValidationError {
  static override detail: ExceptionDetail | undefined = 'The request is not valid.';

  constructor(
    readonly errors: InputFailure[],
    detail?: string,
  ) {
    super(detail, { extra: { errors } });
  }
}

export class NotAuthenticated extends HttpException {
  static override status = 401;
  static override detail: ExceptionDetail | undefined = 'Authentication is required.';
}

export class NotAuthorized extends HttpException {
  static override status = 401;
}

export class PermissionDenied extends HttpException {
  static override status = 403;
}

export class NotFound extends HttpException {
  static override status = 404;
}

export class MethodNotAllowed extends HttpException {
  static override status = 405;
}

export class InternalServerError extends HttpException {}

export class ServiceUnavailable extends HttpException {
  static override status = 503;
}

/** A mistake in the program. One that has a `code` comes from the framework, and clients never see its text. */
export class ImproperlyConfigured extends HttpException {
  readonly code: string | undefined;

  constructor(detail?: ExceptionDetail, options: HttpExceptionOptions & { code?: string } = {}) {
    super(detail, options);
    this.code = options.code;
    if (this.code) this.stack = this.stack?.replace(/^\w+/, `${this.name} [${this.code}]`);
  }
}
