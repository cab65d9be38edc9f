import type { IncomingHttpHeaders } from 'node:http';
import type { FastifyRequest } from 'fastify';
import FindMyWay from 'find-my-way';
import { withoutPort } from '../engine/conditions';
import { messageOf, misconfigured } from '../errors';
import type { RequestFacts } from '../http/light-request';
import { compileTrust, type Trust, type TrustProxy } from '../http/trust-proxy';
import { byClosestHost, matchHost } from './host';

/** Fastify's own `host` constraint knows neither `trustProxy` nor ports. */
export const HOST_CONSTRAINT = 'flintworkHost';

/** As much of Node's request as tells its host. */
export interface HostSource {
  readonly headers: IncomingHttpHeaders;
  readonly socket: { readonly remoteAddress?: string | undefined };
}

type Strategy = FindMyWay.ConstraintStrategy<FindMyWay.HTTPVersion.V1, string>;

/** The constraints with which to add a route that has this host. */
export function constraintsOf(host: string | undefined): Record<string, string> {
  return host === undefined ? {} : { [HOST_CONSTRAINT]: host };
}

/** The constraints with which to find a request's route. Its host is read only where a route of its path has one. */
export function constraintsFor(request: HostSource): Record<string, HostSource> {
  return { [HOST_CONSTRAINT]: request };
}

class HostOfRequest implements HostSource {
  constructor(private readonly request: RequestFacts) {}

  get headers(): HostSource['headers'] {
    return this.request.raw.headers;
  }

  get socket(): HostSource['socket'] {
    return this.request.raw.socket;
  }
}

/** It takes a request off the fast lane only if its host is asked for. */
export function hostSourceOf(request: RequestFacts): HostSource {
  return new HostOfRequest(request);
}

/** The router's own error for this names neither the path nor hosts. Any other is given back. */
export function explainHostLimit(error: unknown, path: string): unknown {
  if (!messageOf(error).includes('maximum of 31 route handlers')) return error;
  return misconfigured(
    'FW_BAD_INCLUDE',
    `${path} has routes for more than 31 hosts, where one without a host counts too.\n` +
      "Serve several with one Include whose host has a variable, as in ':tenant.example.com'.",
    error,
  );
}

/** Lets each of an app's routers choose by host in the same way. */
export class HostRouting {
  readonly #trustProxy: TrustProxy;
  #trust: Trust | undefined;

  constructor(trustProxy: TrustProxy) {
    this.#trustProxy = trustProxy;
  }

  /** For find-my-way. */
  get strategy(): Strategy {
    const strategy = {
      name: HOST_CONSTRAINT,
      storage: () => this.#storage(),
      deriveConstraint: (request: HostSource) => request,
    };
    return strategy as unknown as Strategy;
  }

  /** A router beside Fastify's, which matches paths and hosts as that one does. */
  createRouter({ allowUnsafeRegex = false } = {}): FindMyWay.Instance<FindMyWay.HTTPVersion.V1> {
    const router = FindMyWay({ ignoreTrailingSlash: true, maxParamLength: Infinity, allowUnsafeRegex });
    router.addConstraintStrategy(this.strategy);
    return router;
  }

  /** The values of a host's variables, or undefined if the request is for another host. */
  match(host: string, request: HostSource): Record<string, string> | undefined {
    return matchHost(host, this.#nameOf(request));
  }

  addVariables(host: string | undefined, request: FastifyRequest): void {
    if (host !== undefined && request.params) Object.assign(request.params, this.match(host, request.raw));
  }

  /** It must follow from Fastify's `request.hostname`, by which caches keep answers apart. */
  #nameOf({ headers, socket }: HostSource): string {
    this.#trust ??= compileTrust(this.#trustProxy);
    const forwarded = headers['x-forwarded-host'] as string | undefined;
    const isBelieved = forwarded && this.#trust(socket.remoteAddress!, 0);
    const sent = isBelieved ? forwarded.split(',').at(-1)!.trim() : (headers.host ?? headers[':authority'] ?? '');
    return withoutPort(sent as string)
      .toLowerCase()
      .replace(/\.$/, '');
  }

  /** The routes of one path. The router asks with a host as it adds one, and with a request to find one. */
  #storage(): { get(key: string | HostSource): unknown; set(host: string, routes: unknown): void } {
    const byHost = new Map<string, unknown>();
    let hosts: string[] = [];
    return {
      set(host, routes) {
        byHost.set(host, routes);
        hosts = [...byHost.keys()].sort(byClosestHost);
      },
      get: (key) => {
        if (typeof key === 'string') return byHost.get(key);
        const name = this.#nameOf(key);
        const closest = hosts.find((host) => matchHost(host, name));
        return closest && byHost.get(closest);
      },
    };
  }
}
