/** The path and query of a request target, which a proxy's client may send with a scheme and host (RFC 9112, 3.2.2). */
export function originForm(target: string): string {
  if (target.startsWith('/')) return target;
  const rest = target.replace(/^https?:\/\/[^/?]*/i, '');
  return rest === '' || rest.startsWith('?') ? `/${rest}` : rest;
}

export function pathOf(target: string): string {
  const url = originForm(target);
  const end = url.search(/[?#]/);
  return end === -1 ? url : url.slice(0, end);
}

/** Text with a malformed escape is given back as it is. */
export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
