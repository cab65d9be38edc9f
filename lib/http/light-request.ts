import type { FastifyReply, FastifyRequest } from 'fastify';
import type { HeaderMap } from './headers';

/** What the pipeline reads of a request, whichever way it came. */
export type RequestFacts = Pick<
  FastifyRequest,
  | 'id'
  | 'method'
  | 'url'
  | 'originalUrl'
  | 'params'
  | 'query'
  | 'headers'
  | 'host'
  | 'hostname'
  | 'ip'
  | 'protocol'
  | 'log'
  | 'raw'
>;

export interface LightRequestOwner {
  /** From now on the request is an ordinary one, with these objects. */
  useFastify(request: FastifyRequest, reply: FastifyReply): void;
}

/** A request on the fast lane, for which Node and Fastify have made no objects. Reading `raw` makes them. */
export interface LightRequest extends RequestFacts {
  /** All of it, since the fast lane takes only requests that have arrived whole. */
  readonly body: Buffer;
  /** Names and values in turn, as they were sent. */
  readonly rawHeaders: readonly string[];
  readonly trustsProxy: boolean;
  owner: LightRequestOwner | undefined;
  /** Has Node and Fastify make their objects, and gives them to `owner`. */
  toFastify(): FastifyRequest;
  /** Sends the response, unless it is one that needs Fastify. */
  respond(status: number, headers: HeaderMap, content: unknown): boolean;
}
