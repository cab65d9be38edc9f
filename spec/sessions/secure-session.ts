// The first release made and read its cookies with @fastify/secure-session, so that is what ours must agree with.
import { hkdfSync } from 'node:crypto';
import secureSession from '@fastify/secure-session';
import { secret } from './support';

interface Decorators {
  createSecureSession(data: object): object;
  encodeSecureSession(session: object): string;
  decodeSecureSession(cookie: string, log: object): { data(): object } | null;
}

/** Without a real Fastify, on which the plugin would load an ES module that Jest cannot. */
function loadPlugin(): Decorators {
  const decorators = {};
  const decorate = (name: string, value: unknown) => Reflect.set(decorators, name, value);
  const host = { decorate, decorateRequest: decorate, hasPlugin: () => true, register: () => host };
  const key = Buffer.from(hkdfSync('sha256', secret, 'session', 'flintwork session', 32));
  secureSession(host as never, { key }, () => {});
  return decorators as Decorators;
}

const plugin = loadPlugin();

/** A cookie with the right key and any content. */
export function sealed(payload: object): string {
  return plugin.encodeSecureSession(plugin.createSecureSession(payload)).replace(';', '.');
}

export function unsealed(cookie: string): object | undefined {
  return plugin.decodeSecureSession(cookie.replace('.', ';'), { debug() {} })?.data();
}
