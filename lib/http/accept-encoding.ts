export type ContentCoding = 'br' | 'gzip';

/** A member of `Accept-Encoding` that concerns us, with its weight (RFC 9110, 12.4.2). */
const MEMBER = /^[ \t]*(br|gzip|identity|\*)[ \t]*(?:;[ \t]*q=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?)[ \t]*)?$/i;

/**
 * The coding that a client likes best, or undefined for none. Brotli wins a tie, and a malformed member is ignored.
 * addon/subjects.c chooses in the same way.
 */
export function preferredCoding(acceptEncoding: string | undefined): ContentCoding | undefined {
  if (acceptEncoding === undefined) return undefined;
  const weights = new Map<string, number>();
  for (const member of acceptEncoding.split(',')) {
    const [, name, weight = '1'] = MEMBER.exec(member) ?? [];
    if (name) weights.set(name.toLowerCase(), Number(weight));
  }
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  const best = weightOf('br') >= weightOf('gzip') ? 'br' : 'gzip';
  return weightOf(best) > 0 && weightOf(best) >= weightOf('identity') ? best : undefined;
}
