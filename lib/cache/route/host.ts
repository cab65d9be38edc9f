import { HOST_NAME, withoutPort } from '../../engine/conditions';
import type { DirectAnswer } from '../../engine/static-store';
import type { Exchange } from '../../http/exchange';
import type { RequestFacts } from '../../http/light-request';

const FORWARDED = 'x-forwarded-host';

/** The name that the client asked for, without the port. Under `trustProxy` it is the forwarded one. */
export function hostNameOf(request: RequestFacts): string {
  return request.hostname.toLowerCase();
}

/** Conditions that the engine can test, and that hold for requests to the same host name. */
export function hostConditions({ request, trustsProxy }: Exchange): DirectAnswer['when'] {
  const { headers } = request;
  const host = headers.host ?? (headers[':authority'] as string | undefined);
  const named = [HOST_NAME, host && withoutPort(host).toLowerCase()] as const;
  if (!trustsProxy) return [named];
  const forwarded = headers[FORWARDED] as string | undefined;
  // One that was not believed must not lead the proxy's requests for that name to this answer.
  const wasBelieved = forwarded?.split(',').at(-1)!.trim() === request.host;
  return [named, [FORWARDED, wasBelieved ? forwarded : undefined]];
}
