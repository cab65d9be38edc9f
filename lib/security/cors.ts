import { badOption } from '../errors';
import type { Context } from '../http/context';
import { tokensOf } from '../http/headers';
import { HttpResponse } from '../http/response';
import { isPreflight } from '../http/preflight';
import { type DirectRule, keepsMethods, TRAITS, type Traits } from '../pipeline/traits';
import type { Middleware } from '../routing/contracts';
import { checkOptionNames, checkWhole } from '../support';
import { AllowedOrigins } from './cors-origins';

/** Which other origins `Cors` lets in, and what their pages may send and read. */
export interface CorsOptions {
  /** Origins such as `https://app.example.com`, patterns that must match a whole origin, a test, or `'*'`. */
  allowOrigins: '*' | readonly (string | RegExp)[] | ((origin: string) => boolean);
  /** GET, HEAD, POST, PUT, PATCH and DELETE by default. */
  allowMethods?: readonly string[];
  /** Any by default. */
  allowHeaders?: readonly string[];
  /** Lets pages send cookies and read the answer. */
  allowCredentials?: boolean;
  /** Response headers that pages may read, beyond the basic ones. */
  exposeHeaders?: readonly string[];
  /** Seconds for which a browser may reuse a preflight's answer; 600 by default. */
  maxAge?: number;
}

const OPTIONS = ['allowOrigins', 'allowMethods', 'allowHeaders', 'allowCredentials', 'exposeHeaders', 'maxAge'];
const METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'];
/** The Fetch Standard's safelisted request headers. A browser asks about them only for unusual values. */
const ALWAYS_ALLOWED = ['accept', 'accept-language', 'content-language', 'content-type'];

function refuse(problem: string): never {
  throw badOption(`Cors: ${problem}.`);
}

function readTokens(name: string, list: readonly string[]): readonly string[] {
  const isValid =
    Array.isArray(list) && list.every((item) => typeof item === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(item));
  return isValid ? list : refuse(`${name} must be a list of names`);
}

/**
 * Lets pages of other origins call the app. Where several cover a route, the innermost counts.
 *
 * @example
 * new App({ middleware: [new Cors({ allowOrigins: ['https://app.example.com'], allowCredentials: true })] });
 */
export class Cors implements Middleware {
  readonly #origins: AllowedOrigins;
  readonly #methods: readonly string[];
  /** Undefined for any. */
  readonly #headers: readonly string[] | undefined;
  readonly #credentials: boolean;
  readonly #exposed: string;
  readonly #maxAge: number;

  constructor(options: CorsOptions) {
    checkOptionNames('Cors', options, OPTIONS);
    const { allowOrigins, allowMethods = METHODS, allowHeaders = ['*'], exposeHeaders = [], maxAge = 600 } = options;
    this.#origins = new AllowedOrigins(allowOrigins);
    this.#credentials = options.allowCredentials === true;
    if (this.#origins.isAny && this.#credentials)
      refuse("allowOrigins '*' with allowCredentials would let any site act as your users. List the origins");
    checkWhole('Cors', 'maxAge', maxAge, { min: 0, max: Infinity });
    this.#methods = readTokens('allowMethods', allowMethods).flatMap((method) =>
      method === '*' ? METHODS : method.toUpperCase(),
    );
    const headers = readTokens('allowHeaders', allowHeaders).map((name) => name.toLowerCase());
    this.#headers = headers.includes('*') ? undefined : [...headers, ...ALWAYS_ALLOWED];
    this.#exposed = readTokens('exposeHeaders', exposeHeaders).join(', ');
    this.#maxAge = maxAge;
  }

  /** @internal */
  get [TRAITS](): Traits {
    const directRule: DirectRule = ({ ctx }) => this.#origins.conditionsFor(ctx.exchange.request.headers.origin);
    return {
      outerKind: 'cors',
      directRule: keepsMethods(this, Cors) ? directRule : undefined,
      allowsCredentialsFrom: (origin) => this.#credentials && this.#origins.has(origin),
    };
  }

  // The signatures keep the hidden `exchange` out of the declarations.
  before(ctx: Context): HttpResponse | undefined;
  before({ exchange: { request } }: Context): HttpResponse | undefined {
    if (!isPreflight(request)) return undefined;
    const { origin, 'access-control-request-method': method } = request.headers;
    const names = tokensOf(request.headers['access-control-request-headers']?.toLowerCase());
    const headers = { vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers' };
    const refusal = (what: string): HttpResponse =>
      new HttpResponse(
        { detail: `Cross-origin requests with this ${what} are not allowed.` },
        { status: 403, headers },
      );
    if (!this.#origins.has(origin!)) return refusal('origin');
    if (!this.#methods.includes(method!)) return refusal('method');
    if (names.some((name) => this.#headers?.includes(name) === false)) return refusal('set of headers');

    const response = new HttpResponse(undefined, { status: 204, headers })
      .setHeader('access-control-allow-methods', this.#methods.join(', '))
      .setHeader('access-control-max-age', this.#maxAge);
    return names.length > 0 ? response.setHeader('access-control-allow-headers', names.join(', ')) : response;
  }

  after(ctx: Context, response: HttpResponse): void;
  after({ exchange }: Context, { headers }: HttpResponse): void {
    // Also without an Origin, or a shared cache would give that answer, which lacks the headers below, to a page.
    exchange.addBuiltInVary(headers, 'Origin');
    const { origin } = exchange.request.headers;
    if (origin === undefined || !this.#origins.has(origin)) return;
    headers['access-control-allow-origin'] = this.#origins.isAny ? '*' : origin;
    if (this.#credentials) headers['access-control-allow-credentials'] = 'true';
    if (this.#exposed) headers['access-control-expose-headers'] = this.#exposed;
  }
}
