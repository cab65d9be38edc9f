import { badOption, messageOf } from '../errors';
import type { Context } from '../http/context';
import { cookieHeader } from '../http/cookies';
import { type HeaderMap, mergeHeaders, toHeaderMap, valuesOf } from '../http/headers';
import type { HttpResponse } from '../http/response';
import type { Level } from '../routing/level';

/** These speak of the content that a route means to give. On an error they would be wrong, or get it cached. */
const ABOUT_CONTENT = /^(cache-control|expires|etag|last-modified|set-cookie|content-(?!security-policy))/;

export interface LevelHeaders {
  /** Of the `responseHeaders`, in lower case. */
  names: readonly string[];
  /** For a handler's own response, before it is cached. */
  addToResult(response: HttpResponse, ctx: Context): void;
  /** For any other response: an error, or an answer from middleware. */
  addToOther(response: HttpResponse): void;
}

/** The levels' `responseHeaders` and `responseCookies`; undefined if they have none. A response's own values win. */
export function compileLevelHeaders(levels: readonly Level[]): LevelHeaders | undefined {
  const headers: HeaderMap = {};
  const cookies = new Map<string, string>();
  for (const { options, label } of levels) {
    try {
      mergeHeaders(headers, toHeaderMap(options.responseHeaders), 'source');
      for (const { name, value, ...rest } of options.responseCookies ?? [])
        cookies.set(name, cookieHeader(name, value, rest));
    } catch (error) {
      const problem = `A response header or cookie of ${label} cannot be sent: ${messageOf(error)}`;
      throw badOption(`${problem}\nCorrect its name or value.`, error);
    }
  }
  if (Object.keys(headers).length === 0 && cookies.size === 0) return undefined;
  const general = Object.fromEntries(Object.entries(headers).filter(([name]) => !ABOUT_CONTENT.test(name)));

  return {
    names: Object.keys(headers),
    addToOther: (response) => mergeHeaders(response.headers, general, 'target'),
    addToResult(response, { exchange }) {
      // What this request set through `ctx` is more particular than a level's header.
      const overridden = Object.keys(exchange.headers ?? {}).filter(
        (name) => name in headers && !/^(vary|set-cookie)$/.test(name),
      );
      for (const name of overridden) response.headers[name] ??= exchange.headers![name]!;
      if (response.status >= 400) return mergeHeaders(response.headers, general, 'target');
      if (response.typeIsInferred && headers['content-type']) response.removeHeader('content-type');
      mergeHeaders(response.headers, headers, 'target');
      for (const [name, line] of cookies) {
        const own = [...valuesOf(response.headers['set-cookie']), ...valuesOf(exchange.headers?.['set-cookie'])];
        if (!own.some((cookie) => cookie.startsWith(`${name}=`))) response.setHeader('set-cookie', line);
      }
    },
  };
}
