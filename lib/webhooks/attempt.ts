import * as http from 'node:http';
import * as https from 'node:https';
import { messageOf } from '../errors';
import type { HttpMethod } from '../http/route-info';
import { lookupPublic, namesPrivateAddress, NoPublicAddress } from './addresses';
import { retryAfterMs } from './backoff';
import type { Failure } from './error';
import type { SenderSettings } from './options';
import { keyOf, sign } from './signature';

/** All that is needed to send one webhook, with no look at its declaration. */
export interface Delivery {
  id: string;
  name: string;
  method: HttpMethod;
  url: string;
  secrets: readonly string[];
  contentType: string | undefined;
  body: Buffer;
}

export type Outcome = Failure | { reason?: undefined; status: number };

export const CLOSED: Failure = { reason: 'closed', problem: 'the app closed' };

// Only the status counts. A short answer is read all the same, so that the receiver sees an orderly end.
const MAX_ANSWER_BYTES = 64 * 1024;

function privateAddress({ hostname }: URL): Failure {
  return {
    reason: 'address',
    problem: `${hostname} has no public address, and webhookSender.allowPrivateAddresses is not set`,
  };
}

/** What can be said against a URL without asking the network. */
export function faultOf(text: unknown, { allowPrivateAddresses }: SenderSettings): Failure | undefined {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return { reason: 'url', problem: 'its URL is no http or https URL' };
  return !allowPrivateAddresses && namesPrivateAddress(url) ? privateAddress(url) : undefined;
}

function headersFor({ id, secrets, contentType, body }: Delivery): http.OutgoingHttpHeaders {
  // Each attempt has its own time, or a late retry would look like a replay.
  const timestamp = String(Math.floor(Date.now() / 1000));
  return {
    ...(contentType && { 'content-type': contentType }),
    'content-length': body.length,
    'user-agent': 'Flintwork',
    'webhook-id': id,
    'webhook-timestamp': timestamp,
    'webhook-signature': secrets.map((secret) => sign(keyOf(secret), id, timestamp, body)).join(' '),
  };
}

function outcomeOf({ statusCode: status = 0, headers }: http.IncomingMessage, { host }: URL): Outcome {
  if (status >= 200 && status < 300) return { status };
  const note = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
  return {
    reason: status === 410 ? 'gone' : 'status',
    problem: `${host} answered ${status}${note}`,
    status,
    retryAfterMs: retryAfterMs(headers['retry-after'], Date.now()),
  };
}

function open(url: URL, delivery: Delivery, { allowPrivateAddresses }: SenderSettings): http.ClientRequest {
  const { request, Agent } = url.protocol === 'https:' ? https : http;
  return request(url, {
    method: delivery.method,
    headers: headersFor(delivery),
    // The global agent may use a proxy, or a kept connection that the guard never judged.
    agent: new Agent(),
    lookup: allowPrivateAddresses ? undefined : lookupPublic,
  });
}

/** Sends a delivery once. It never rejects. */
export async function attempt(delivery: Delivery, settings: SenderSettings, signal: AbortSignal): Promise<Outcome> {
  const fault = signal.aborted ? CLOSED : faultOf(delivery.url, settings);
  if (fault) return fault;
  const url = new URL(delivery.url);
  let request: http.ClientRequest;
  try {
    request = open(url, delivery, settings);
  } catch (error) {
    return { reason: 'url', problem: `no request can be made to its URL (${messageOf(error)})` };
  }

  return new Promise((resolve) => {
    let answered: Outcome | undefined;
    const end = (otherwise: Outcome): void => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
      request.destroy();
      resolve(answered ?? otherwise);
    };
    const abort = (): void => end(CLOSED);
    const broken = (why: string): void =>
      end({ reason: 'connection', problem: `the connection to ${url.host} failed (${why})` });
    const timer = setTimeout(end, settings.timeoutMs, {
      reason: 'timeout',
      problem: `${url.host} did not answer within ${settings.timeoutMs} ms`,
    });

    signal.addEventListener('abort', abort);
    request.on('error', (error: NodeJS.ErrnoException) => {
      if (error instanceof NoPublicAddress) end(privateAddress(url));
      else broken(error.code ?? error.message);
    });
    request.on('close', () => broken('closed without an answer'));
    request.on('response', (response) => {
      const outcome = outcomeOf(response, url);
      answered = outcome;
      let size = 0;
      response.on('data', (chunk: Buffer) => {
        size += chunk.length;
        if (size > MAX_ANSWER_BYTES) end(outcome);
      });
      response.on('close', () => end(outcome));
    });
    request.end(delivery.body);
  });
}
