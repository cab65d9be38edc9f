import { type ExceptionDetail, statusPhrase } from '../errors';
import { HttpResponse, type ResponseClass, type ResponseOptions } from '../http/response';
import type { MaybePromise } from '../support';
import { JsonResponse } from './json';
import { RedirectResponse } from './redirect';
import { type Chunks, StreamingResponse } from './streaming';

type StatusOrOptions = number | ResponseOptions;

function optionsOf(given: StatusOrOptions = {}, status?: number): ResponseOptions {
  return typeof given === 'number' ? { status: given } : { ...given, status: given.status ?? status };
}

/**
 * A response of the given class; by default one that encodes its content like a returned value.
 *
 * @example
 * return makeResponse(report, { status: 202, responseClass: wantsYaml ? YamlResponse : JsonResponse });
 */
export function makeResponse(
  content: unknown,
  options: ResponseOptions & { responseClass?: ResponseClass } = {},
): HttpResponse {
  const { responseClass = HttpResponse, ...rest } = options;
  return new responseClass(content as never, rest);
}

/** A `JsonResponse`. */
export function sendJson<T>(content: MaybePromise<T>, options?: StatusOrOptions): JsonResponse<T> {
  return new JsonResponse(content, optionsOf(options));
}

/** A `StreamingResponse`. */
export function stream(source: MaybePromise<Chunks>, options?: StatusOrOptions): StreamingResponse {
  return new StreamingResponse(source, optionsOf(options));
}

/** No body, and 204 by default. */
export function empty(options?: StatusOrOptions): HttpResponse<undefined> {
  return new HttpResponse(undefined, optionsOf(options, 204));
}

/**
 * A `RedirectResponse`, 307 by default.
 *
 * @example
 * return redirect('/tasks', 303).setCookie('flash', 'Saved');
 */
export function redirect(target: MaybePromise<string | URL>, options?: StatusOrOptions): RedirectResponse {
  return new RedirectResponse(target, optionsOf(options));
}

/**
 * `{ "error": message }`, with 400 by default. Left out, the message is the status phrase.
 *
 * @example
 * if (taken) return jsonError('That name is taken.', 409);
 */
export function jsonError(message?: ExceptionDetail, options?: StatusOrOptions): JsonResponse {
  const all = optionsOf(options, 400);
  return new JsonResponse({ error: message ?? statusPhrase(all.status!) }, all);
}

/** `{ "error": message }` with 401. */
export function unauthorized(message?: ExceptionDetail, options?: Omit<ResponseOptions, 'status'>): JsonResponse {
  return jsonError(message, optionsOf(options, 401));
}

/** `{ "error": message }` with 403. */
export function forbidden(message?: ExceptionDetail, options?: Omit<ResponseOptions, 'status'>): JsonResponse {
  return jsonError(message, optionsOf(options, 403));
}

/** `{ "error": message }` with 404. */
export function notFound(message?: ExceptionDetail, options?: Omit<ResponseOptions, 'status'>): JsonResponse {
  return jsonError(message, optionsOf(options, 404));
}
