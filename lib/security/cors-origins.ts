import { type Condition, ORIGIN_AMONG } from '../engine/conditions';
import { badOption } from '../errors';

type Given = '*' | readonly (string | RegExp)[] | ((origin: string) => boolean);

/** Each origin has its own copies of a static answer, and a pattern may match endless ones. */
const MAX_MATCHED_ORIGINS = 16;

function isPattern(allowed: unknown): allowed is RegExp {
  return typeof (allowed as RegExp | undefined)?.test === 'function';
}

function normalOrigin(allowed: string): string {
  if (typeof allowed !== 'string' || !/^(null|[a-z][\w+.-]*:\/\/[^\s/*?#@]+)$/i.test(allowed)) {
    const cure = 'Write it as https://host or https://host:port, with no path; use a RegExp for subdomains.';
    throw badOption(`Cors: '${String(allowed)}' is no origin. ${cure}`);
  }
  // Browsers send it in lower case, in Punycode, and without a default port.
  return /^https?:/i.test(allowed) && URL.canParse(allowed) ? new URL(allowed).origin : allowed;
}

/** The `allowOrigins` of a `Cors`. */
export class AllowedOrigins {
  readonly isAny: boolean;
  readonly #listed: readonly string[];
  readonly #patterns: readonly RegExp[];
  readonly #test: ((origin: string) => boolean) | undefined;
  /** Those that a pattern has matched, and that get direct hits. */
  readonly #matched = new Set<string>();

  constructor(given: Given) {
    const all = typeof given === 'function' ? [] : [given].flat();
    this.#test = typeof given === 'function' ? given : undefined;
    this.isAny = all.includes('*');
    this.#listed = all.flatMap((each) => (each === '*' || isPattern(each) ? [] : normalOrigin(each)));
    // Unanchored, /example\.com/ would also let example.com.attacker.test in.
    this.#patterns = all
      .filter(isPattern)
      .map(({ source, flags }) => new RegExp(`^(?:${source})$`, flags.replace(/[gym]/g, '')));
  }

  has(origin: string): boolean {
    if (this.#test) return this.#test(origin) === true;
    return this.isAny || this.#listed.includes(origin) || this.#patterns.some((pattern) => pattern.test(origin));
  }

  /** What the engine can test to find the requests that are treated as one with this `Origin` is. */
  conditionsFor(origin: string | undefined): Condition[] | undefined {
    if (this.isAny) return [[`${ORIGIN_AMONG}*`, origin === undefined ? undefined : '*']];
    const isListed = origin !== undefined && this.#listed.includes(origin);
    // Every foreign origin gets the answer of a request that has none, and so needs no entry of its own.
    if (!this.#test && this.#patterns.length === 0)
      return [[ORIGIN_AMONG + this.#listed.join(' '), isListed ? origin : undefined]];
    if (origin === undefined || isListed) return [['origin', origin]];
    // A function may change its mind at any time.
    if (this.#test || !this.has(origin)) return undefined;
    if (this.#matched.size < MAX_MATCHED_ORIGINS) this.#matched.add(origin);
    return this.#matched.has(origin) ? [['origin', origin]] : undefined;
  }
}
