import encodeUrl from 'encodeurl';
import { HttpResponse, type Output, type ResponseBody, type ResponseOptions } from '../http/response';
import type { MaybePromise } from '../support';
import { badContent, badValue } from './checks';

function redirects(status: number): boolean {
  return status >= 300 && status < 400 && status !== 304;
}

/**
 * Sends the client elsewhere: with 307, which keeps the method and body, unless the route has a redirect status.
 * Characters that a URL cannot hold are percent-encoded, and escapes that it has already are kept.
 *
 * @example
 * return new RedirectResponse(`/tasks/${task.id}`, { status: 303 });
 */
export class RedirectResponse extends HttpResponse<string | URL> {
  constructor(target: MaybePromise<string | URL>, options?: ResponseOptions) {
    super(target, options);
    if (!redirects(this.status)) throw badValue(this, 'status', this.status, '301, 302, 303, 307 or 308');
  }

  /** @internal */
  override statusFor(suggested = 307): number {
    return redirects(suggested) ? suggested : 307;
  }

  override render(target: string | URL, output: Output): MaybePromise<ResponseBody> {
    if (typeof target !== 'string' && !(target instanceof URL)) throw badContent(this, target, 'a string or a URL');
    output.response.setHeader('location', encodeUrl(String(target)));
    return undefined;
  }
}
