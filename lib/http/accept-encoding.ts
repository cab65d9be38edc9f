export type ContentCoding = 'br' | 'gzip';

/** A member of `Accept-Encoding` that concerns us, with its weight (RFC 9110, 12.4.2). */
const MEMBER = /^[ \t]*(br|gzip|zstd|identity|\*)[ \t]*(?:;[ \t]*q=(0(?:\.\d{0,3})?|1(?:\.0{0,3})?)[ \t]*)?$/i;

/** The codings that a client accepts. A malformed member is ignored. */
interface Accepted {
  readonly header: string;
  /** The better of Brotli and gzip, unless it would rather have neither. */
  readonly preferred: ContentCoding | undefined;
  /** Whether it names zstd, and likes nothing better. */
  readonly prefersZstd: boolean;
}

function parse(header: string): Accepted {
  const weights = new Map<string, number>();
  for (const member of header.split(',')) {
    const [, name, weight = '1'] = MEMBER.exec(member) ?? [];
    if (name) weights.set(name.toLowerCase(), Number(weight));
  }
  const weightOf = (name: string): number => weights.get(name) ?? weights.get('*') ?? 0;
  const best = weightOf('br') >= weightOf('gzip') ? 'br' : 'gzip';
  const preferred = weightOf(best) > 0 && weightOf(best) >= weightOf('identity') ? best : undefined;
  const zstd = weights.get('zstd') ?? 0;
  return { header, preferred, prefersZstd: zstd > 0 && zstd >= Math.max(weightOf(best), weightOf('identity')) };
}

/** Nearly all clients send one of a few values. */
let last = parse('');

function accepted(header = ''): Accepted {
  if (header !== last.header) last = parse(header);
  return last;
}

/** The coding that a client likes best, or undefined for none. Brotli wins a tie. addon/subjects.c chooses alike. */
export function preferredCoding(acceptEncoding: string | undefined): ContentCoding | undefined {
  return accepted(acceptEncoding).preferred;
}

export function prefersZstd(acceptEncoding: string | undefined): boolean {
  return accepted(acceptEncoding).prefersZstd;
}
