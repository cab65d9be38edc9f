import { isBlob } from '../support';
import { asResponse } from './render';
import { HttpResponse } from './response';

/** The value as a response, if the app made it in order to answer. One that `fetch` gave is another server's. */
export function asOwnResponse(value: unknown): HttpResponse | undefined {
  const wasFetched = !(value instanceof HttpResponse) && Boolean((value as Partial<Response> | undefined)?.url);
  return wasFetched || isBlob(value) ? undefined : asResponse(value);
}
