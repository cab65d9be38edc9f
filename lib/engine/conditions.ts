/** In a condition, stands for `Host` without its port. No header has such a name. addon/conditions.c knows it too. */
export const HOST_NAME = ':hostname';

export function withoutPort(host: string): string {
  if (host.startsWith('[')) return host.slice(0, host.indexOf(']') + 1);
  const colon = host.indexOf(':');
  return colon === -1 ? host : host.slice(0, colon);
}

export function encodeValue(value: string | undefined): string {
  return value === undefined ? '\n' : `=${value}\n`;
}
