import { STATUS_CODES } from 'node:http';
/* eslint-disable no-restricted-imports -- The released type of `HttpException` names these. They are types only. */
import type { HeadersInit } from '../http/headers';
import type { HttpResponse } from '../http/response';
/* eslint-enable no-restricted-imports */

export type ExceptionDetail = string | readonly unknown[] | object;

/** What an `HttpException` takes after its detail. */
export interface HttpExceptionOptions {
  /** Left out, that of `response`, or else the class's. */
  status?: number;
  /** Sent with the error's answer, such as `Retry-After`. */
  headers?: HeadersInit;
  /** More members for the body, beside `detail`. */
  extra?: Record<string, unknown>;
  /** Sent in place of the `{ detail }` body. */
  response?: HttpResponse;
  /** The error that led to this one, as for any `Error`. It is not sent. */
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

  /** That of the answer: the one in the options, or else the class's. */
  status: number;
  /** What the client reads as `detail` in the body. */
  detail: ExceptionDetail;
  /** Sent with the error's answer. */
  headers: HeadersInit;
  /** More members for the body, beside `detail`. */
  extra: Record<string, unknown> | undefined;
  /** Sent in place of the `{ detail }` body. */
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

/**
 * Answers 400, for input that your own code refuses.
 *
 * @example
 * throw new ValidationError('The end must be after the start.');
 */
export class ValidationError extends HttpException {
  static override status = 400;
}

/** One reason why a request's input was refused. */
export interface InputFailure {
  /** Where the value was: its source, then the names and indexes that lead to it. */
  loc: (string | number)[];
  /** The rule that failed. */
  type: string;
  /** What is wrong, in words for a person. */
  msg: string;
  /** The rule's arguments, such as `[8]` for `@MinLength(8)`. It is not enumerable, so it is not sent. */
  readonly args?: readonly unknown[];
  /** The rule's `context` option, or a Standard Schema's own issue. It is not enumerable either. */
  readonly context?: Readonly<Record<string, unknown>>;
}

/** The 400 for input that breaks its rules. Its body lists the failures as `errors`. */
export class RequestValidationError extends ValidationError {
  static override detail: ExceptionDetail | undefined = 'The request is not valid.';

  constructor(
    /** One for each rule that failed. */
    readonly errors: InputFailure[],
    detail?: string,
  ) {
    super(detail, { extra: { errors } });
  }
}

/** Answers 401, with "Authentication is required." unless it is given a detail. */
export class NotAuthenticated extends HttpException {
  static override status = 401;
  static override detail: ExceptionDetail | undefined = 'Authentication is required.';
}

/** Answers 401, with "Unauthorized" unless it is given a detail. For 403, throw `PermissionDenied`. */
export class NotAuthorized extends HttpException {
  static override status = 401;
}

/**
 * Answers 403: the caller may not do this.
 *
 * @example
 * if (task.ownerId !== ctx.user.id) throw new PermissionDenied('This task is not yours.');
 */
export class PermissionDenied extends HttpException {
  static override status = 403;
}

/**
 * Answers 404.
 *
 * @example
 * if (!task) throw new NotFound('There is no such task.');
 */
export class NotFound extends HttpException {
  static override status = 404;
}

/** Answers 405: the path exists, but not for this method. */
export class MethodNotAllowed extends HttpException {
  static override status = 405;
}

/** Answers 500. */
export class InternalServerError extends HttpException {}

/** Answers 503. A request that passes `limits.handlerTimeoutMs` gets one too. */
export class ServiceUnavailable extends HttpException {
  static override status = 503;
}

/** A mistake in the program. One that has a `code` comes from the framework, and clients never see its text. */
export class ImproperlyConfigured extends HttpException {
  /** Such as `FW_BAD_OPTION`. Compare with it, rather than with the message. */
  readonly code: string | undefined;

  constructor(detail?: ExceptionDetail, options: HttpExceptionOptions & { code?: string } = {}) {
    super(detail, options);
    this.code = options.code;
    if (this.code) this.stack = this.stack?.replace(/^\w+/, `${this.name} [${this.code}]`);
  }
}
