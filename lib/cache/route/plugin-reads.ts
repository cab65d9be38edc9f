import type { FastifyRequest } from 'fastify';
import { type PersonalRead, watchedHeaders, type Watcher } from '../../http/watcher';

/** Puts `read` around each read of one object's property, whether that is a field or its prototype's getter. */
function intercept(owner: object, name: string, read: (original: () => unknown) => unknown): void {
  if (!(name in owner)) return;
  const field = Object.getOwnPropertyDescriptor(owner, name);
  let original = (): unknown => Reflect.get(Object.getPrototypeOf(owner), name, owner);
  if (field) original = () => (field.get ? field.get.call(owner) : field.value);
  Object.defineProperty(owner, name, {
    configurable: true,
    enumerable: field?.enumerable,
    get: () => read(original),
    set(value: unknown) {
      original = () => value;
    },
  });
}

/** Reports what is read from Fastify's request and from Node's, which plugins get in place of a `Context`. */
export function watchFastifyRequest(request: FastifyRequest, watcher: Watcher): void {
  const { raw } = request;
  const personal = (owner: object, name: string, what: PersonalRead): void =>
    intercept(owner, name, (original) => {
      watcher.readPersonal(what);
      return watcher.unwatched(original);
    });
  // Fastify's getters for these look at the socket, only to see whether it is a trusted proxy's or encrypted.
  const derived = (name: string, sources: readonly string[]): void =>
    intercept(request, name, (original) => {
      const headers = watcher.unwatched(() => raw.headers);
      for (const source of sources) watcher.readHeader(source, headers[source]);
      return watcher.unwatched(original);
    });
  const trustsProxy = 'ips' in request;

  intercept(raw, 'headers', (original) => watchedHeaders(watcher.unwatched(original) as object, watcher));
  personal(raw, 'rawHeaders', 'all headers');
  personal(raw, 'headersDistinct', 'all headers');
  personal(raw, 'socket', 'the socket');
  personal(request, 'ip', 'request.ip');
  personal(request, 'ips', 'request.ip');
  personal(request, 'id', 'request.id');
  // The host name makes a variant anyway.
  intercept(request, 'hostname', (original) => watcher.unwatched(original));
  derived('host', trustsProxy ? ['host', ':authority', 'x-forwarded-host'] : ['host', ':authority']);
  derived('protocol', trustsProxy ? ['x-forwarded-proto'] : []);
}

export function watchFastifyUrl(request: FastifyRequest, onRead: () => void): void {
  const read = (original: () => unknown): unknown => {
    onRead();
    return original();
  };
  intercept(request.raw, 'url', read);
  intercept(request, 'originalUrl', read);
  intercept(request, 'query', read);
}
